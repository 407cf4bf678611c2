// One study: its state, arms, figures and runs, and one run in full.

/**
 * @param {Record<string, number>} states
 * @return {string} "3 done, 1 running".
 */
function statesText(states) {
  return Object.entries(states).map(([state, runs]) => `${runs} ${state}`).join(', ');
}

/** @param {RunStatus[]} runs */
function countStates(runs) {
  /** @type {Record<string, number>} */
  const states = {};
  for (const state of runs.map(stateOf)) states[state] = (states[state] || 0) + 1;
  return states;
}

/**
 * @param {Study} study
 * @return {RunStatus[]} Each run once. One that tests several networks has no score of its own.
 */
function runsOf(study) {
  const runs = study.arms.flatMap((arm) => arm.runs.map((run) => {
    const labelled = study.ids.length > 1 && !arm.test ? {...run, arm: arm.label} : run;
    return arm.test || run.state !== 'done' ? {...labelled, test_score: null, solved: null} :
      labelled;
  }));
  return [...new Map(runs.map((run) => [run.id, run])).values()];
}

/**
 * @param {Study} study
 * @return {string} "study 1", "studies 2, 1".
 */
function studyName({ids}) {
  return `${ids.length > 1 ? 'studies' : 'study'} ${ids.join(', ')}`;
}

/**
 * @param {Study} study
 * @return {string[]} Whatever keeps the figures from being the whole study.
 */
function studyCaveats(study) {
  const runs = runsOf(study);
  const caveats = [...new Set(runs.map((run) => run.warning))].filter(Boolean)
      .map((warning) => `The ${warning}.`);
  /** @type {(states: string[], says: string) => void} */
  const tell = (states, says) => {
    const some = runs.filter((run) => states.includes(stateOf(run)));
    if (some.length === 0) return;
    const explained = some.find((run) => run.error || run.waiting);
    const cause = explained ? ` Run ${explained.id}: ${explained.error || explained.waiting}` : '';
    caveats.push(`${says}: ${some.length} of ${count(runs.length, 'run')}.${cause}`);
  };
  tell(['queued', 'running'], 'Unfinished');
  tell(['interrupted'], 'Unfinished and interrupted');
  tell(['paused'], 'Unfinished and paused');
  tell(['cancelled'], 'Cancelled');
  tell(['failed'], 'Failed');
  if (runs.every((run) => run.generations === 0 && run.state !== 'done')) {
    caveats.push('This study is empty: nothing has been evaluated, so there is nothing to draw.');
  } else if (study.drawn_arms < study.arms.length) {
    caveats.push(`The figures show the first ${study.drawn_arms} of ${study.arms.length} arms.`);
  }
  if (study.arms_left_out > 0) {
    caveats.push(`Left out: ${count(study.arms_left_out, 'more arm')}, which compare lists.`);
  }
  return caveats;
}

/**
 * @param {Study} study
 * @return {Table}
 */
function armsTable(study) {
  const {names, title = 'arm'} = armLegend(study);
  const rows = study.arms.map((arm, i) => {
    const runs = doneRuns(arm);
    const scores = runs.map((run) => run.test_score).filter((score) => score !== null);
    const [low, median, high] = scores.length > 0 ? vega.quartiles(scores) : [null, null, null];
    const judged = runs.filter((run) => run.solved !== null);
    const solved = `${judged.filter((run) => run.solved).length} of ${judged.length}`;
    const spread = scores.length > 1 ? [low, high] : [null, null];
    const interval = arm.intervals.test_score;
    return [names[i], statesText(countStates(arm.runs)), judged.length > 0 ? solved : null, median,
      interval && `[${interval.rounded.map(cellText).join(', ')}]`, ...spread];
  });
  const columns = [title, 'runs', 'solved', 'median test score', '95% interval', 'lower quartile',
    'upper quartile'];
  return withoutEmptyColumns({columns, rows});
}

/**
 * @param {Study} study
 * @return {Table}
 */
function runsTable(study) {
  return withoutEmptyColumns({
    columns: ['run', 'name', 'arm', 'seed', 'state', 'analyses run', 'generations', 'of',
      'best fitness', 'test score', 'solved', 'computing (s)', 'note'],
    rows: runsOf(study).map((run) => [
      run.id, run.name, run.arm, run.seed, stateOf(run), run.source_run || null,
      ...run.planned_generations > 0 ? [run.generations, run.planned_generations] : [null, null],
      run.best, run.test_score, run.solved, run.compute_seconds,
      [run.note, run.error || run.waiting].filter(Boolean).join('. '),
    ]),
  });
}

/**
 * @param {Study} study
 * @return {Table}
 */
function studyTestsTable(study) {
  const arms = new Map(runsOf(study).map((run) => [run.id, run.arm]));
  const {columns, rows} = testsTable(study.tests);
  return withoutEmptyColumns({
    columns: ['run', 'arm', ...columns],
    rows: study.tests.map(({run}, i) => [run, arms.get(run) || '', ...rows[i]]),
  });
}

class StudyPanel {
  /**
   * @param {(run: number) => void} choose Called when the reader picks a run.
   * @param {(row: Cell[]) => string} [linkOfRun] Where a row of the table of runs leads.
   */
  constructor(choose, linkOfRun) {
    this.heading = element('div');
    this.arms = new TableBox();
    this.figures = new FigureGrid();
    /** @type {Progress} */
    this.against = 'generation';
    this.axisChoice = element('p', 'faint');
    this.formulas = {byLength: new TableBox(), champions: new TableBox()};
    this.runs = new TableBox(linkOfRun);
    this.tests = new TableBox(linkOfRun);
    this.all = element('details', '', element('summary', '', 'Every run and test'),
        this.runs.root, this.tests.root);
    this.all.ontoggle = () => this.showAll();
    this.picker = Object.assign(element('select'), {ariaLabel: 'Run'});
    this.picker.onchange = () => choose(Number(this.picker.value));
    this.run = new RunPanel();
    this.root = element('section', '', this.heading, this.arms.root, this.axisChoice,
        this.figures.root, this.formulas.champions.root, this.formulas.byLength.root, this.all,
        element('h3', '', 'One run in full'),
        element('p', '', this.picker), this.run.root);
    /** @type {Study|null} */
    this.study = null;
  }

  /**
   * @param {Study} study
   * @param {(run: RunStatus) => boolean} canChoose
   */
  show(study, canChoose) {
    const runs = runsOf(study);
    if (!this.study) this.all.open = runs.length > 1 && runs[0].planned_generations === 0;
    this.study = study;
    const seconds = runs.reduce((sum, run) => sum + run.compute_seconds, 0);
    fill(this.heading, [
      element('h2', '', `S${studyName(study).slice(1)}: ${study.name}`),
      ...study.notes.map((note) => element('p', '', note)),
      element('p', 'faint', `${count(runs.length, 'run')} in ${count(study.arms.length, 'arm')}, ` +
        `task ${[...new Set(runs.map((run) => run.task))].join(' and ')}, ` +
        `${cellText(seconds)} s of computing.`),
      ...studyCaveats(study).map(notice),
    ]);
    this.arms.show(`Arms of ${studyName(study)}`, armsTable(study));
    const {byLength, champions} = formulaTables(study);
    this.formulas.champions.show(`The champions' formulas in ${studyName(study)}`, champions);
    this.formulas.byLength.show(`The best formula of each length in ${studyName(study)}`, byLength);
    const choices = progressChoices(study);
    if (!choices.includes(this.against)) this.against = 'generation';
    fill(this.axisChoice, choices.length === 0 ? [] :
      [element('span', '', 'Plot against '), ...choices.map((each) => this.axisButton(each))]);
    this.showFigures();
    this.showAll();
    this.offer(runs.filter(canChoose), new Set(study.arms.filter(
        (arm) => !arm.test && doneRuns(arm).length > 1).map((arm) => arm.best_run)));
  }

  /**
   * Changes the picker's options in place, since the reader may have its list open.
   * @param {RunStatus[]} runs
   * @param {Set<number>} best The ids of the best runs of arms.
   */
  offer(runs, best) {
    const {options, value: chosen} = this.picker;
    options.length = runs.length;
    runs.forEach((run, i) => {
      const text = runTitle(run) + (best.has(run.id) ? ' (best of its arm)' : '');
      if (options[i].textContent !== text) Object.assign(options[i], {text, value: run.id});
    });
    if (this.picker.value !== chosen) this.picker.value = chosen;
  }

  /**
   * @param {Progress} choice
   * @return {HTMLElement}
   */
  axisButton(choice) {
    const button = Object.assign(element('input'), {
      type: 'radio', name: `axis of study ${this.study && this.study.id}`, value: choice,
      checked: choice === this.against,
    });
    button.onchange = () => {
      this.against = choice;
      this.showFigures();
    };
    return element('label', '', button, `${choice} `);
  }

  showFigures() {
    if (!this.study) return;
    this.figures.show(studyFigures(this.study, this.against), studyName(this.study));
  }

  showAll() {
    if (!this.study || !this.all.open) return;
    const {tests, more_tests: more} = this.study;
    const name = studyName(this.study);
    this.runs.show(`Runs of ${name}`, runsTable(this.study));
    this.tests.show(`Tests of ${name}`, studyTestsTable(this.study), !more ? '' :
      `The first ${count(tests.length, 'test')}; the tables "tests" and "measures" hold all.`);
  }

  /** @param {Run} run */
  showRun(run) {
    const {id} = run.status;
    const arm = this.study && this.study.arms.find(({runs}) => runs.some((one) => one.id === id));
    this.picker.value = String(id);
    this.run.show(run, arm ? arm.runs : []);
  }
}

/**
 * @param {RunStatus[]} runs At least one.
 * @return {number} The id of the one to show first: the best so far.
 */
function firstToShow(runs) {
  const score = (/** @type {RunStatus} */ run) =>
    run.test_score === null ? -Infinity : run.test_score;
  return runs.reduce((best, run) => score(run) > score(best) ? run : best).id;
}
