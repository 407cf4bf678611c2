// One run: its network, tests, behaviour and population, and how to repeat it.

/**
 * @param {RunStatus} run
 * @return {string} As `neuromod list` has it: a run whose program was killed is not "running".
 */
function stateOf({state, unattended}) {
  return state === 'running' && unattended ? 'interrupted' : state;
}

/**
 * @param {RunStatus} run
 * @return {string}
 */
function runTitle(run) {
  const {id, name, arm, seed, test_score: score} = run;
  const outcome = score === null ? stateOf(run) : `test score ${cellText(score)}`;
  return `Run ${id}: ${arm || name}, seed ${seed}, ${outcome}`;
}

/**
 * @param {Run} run
 * @return {HTMLElement[]} What the reader is looking at.
 */
function runIntroduction({status, builds, notes, network}) {
  const {id, state, generations, planned_generations: planned, source_run: source} = status;
  const lines = builds.slice(1).map((build) => notice(`From generation ${build.from_generation} ` +
    `on, version ${build.version} computed this run, with other bits than the one before it.`));
  lines.push(...notes.map((note) => notice(`Note: ${note}.`)));
  if (state !== 'done') {
    const progress = planned > 0 ? ` at ${generations} of ${count(planned, 'generation')}` : '';
    const shown = planned === 0 || !network ? '' :
      status.test_score === null ? ' It has no champion; this is its latest best.' :
      ' This is its champion from before it was extended.';
    const verb = state === 'failed' ? 'failed' : `is ${stateOf(status)}`;
    lines.push(notice(`Run ${id} ${verb}${progress}.${shown} ${status.error || status.waiting}`));
  } else if (planned > 0) {
    const optimum = status.optimum === null ? '' : ` The optimum is ${cellText(status.optimum)}.`;
    const chance = status.chance === null ? '' : ` Chance is ${cellText(status.chance)}.`;
    const verdict = status.solved === null ? '' : status.solved ? ' It solves the task.' :
      ' It does not solve the task.';
    lines.push(element('p', '', `The champion after ${count(generations, 'generation')} scores ` +
      `${cellText(status.test_score)} in its test.${verdict}${optimum}${chance}`));
  }
  if (source > 0) {
    lines.push(element('p', '', `An analysis of the champion of run ${source}.`));
  } else if (planned === 0) {
    lines.push(element('p', '', 'A test of given networks; nothing evolved.'));
  }
  return lines;
}

/**
 * @param {Run} run
 * @return {string[]} Why a figure is missing.
 */
function missingFigures({status, population, population_every: every, no_diagram: noDiagram}) {
  const reasons = noDiagram ? [`${noDiagram} The network's file is below.`] : [];
  if (population || status.planned_generations === 0) return reasons;
  return [...reasons, every > 0 ?
    `The heat map of the population needs more than ${count(every, 'generation')}.` :
    'For a heat map of the population over time, run with --set record.population_every=10.'];
}

/**
 * @param {Run} run
 * @param {RunStatus[]} arm All runs of its arm.
 * @return {HTMLElement[]}
 */
function howToRepeat({status, spec, network, builds, tests}, arm) {
  const stem = `run-${status.id}`;
  const commands = [];
  const program = status.task.split(':')[1];
  const offer = program ? ` --task ${program}=COMMAND` : '';
  if (status.planned_generations === 0) {
    commands.push(`neuromod evaluate ${stem}.toml ${stem}.json${offer}` +
      (tests.length > 1 ? '  # its first test' : ''));
    if (status.source_run > 0 && tests.length > 1) {
      commands.push(`neuromod analyse ${status.source_run}${offer}`);
    }
  } else {
    commands.push(`neuromod run ${stem}.toml${offer}`);
    if (arm.length > 1 && arm.every((run, i) => run.seed === arm[0].seed + i)) {
      commands.push(`neuromod run ${stem}.toml --seed ${arm[0].seed} --set repeats=${arm.length}` +
        `${offer}  # its whole arm`);
    }
  }
  const files = [saveButton(`${stem}.toml`, `${stem}.toml`, () => spec)];
  if (network) {
    files.push(saveButton(`${stem}.json`, `${stem}.json`, () => JSON.stringify(network) + '\n'));
  }
  const version = builds.length > 0 ? ` It was computed by neuromod ${builds[0].version}.` : '';
  return [
    element('p', '', `Save the spec${network ? ' and the network' : ''}: `,
        ...files.flatMap((button) => [button, ' ']), version),
    element('pre', 'commands', commands.join('\n')),
  ];
}

/**
 * @param {string} json What the task's program said of itself, or nothing.
 * @return {HTMLElement[]}
 */
function aboutTask(json) {
  if (!json) return [];
  const {name, defaults, python, packages, source} = JSON.parse(json);
  const list = (/** @type {object} */ items, /** @type {string} */ between) =>
    Object.entries(items || {}).map(([key, value]) => key + between +
      (between === ' ' ? value : JSON.stringify(value))).join(', ');
  const lines = [
    list(defaults, ' = ') && `Its parameters' defaults: ${list(defaults, ' = ')}.`,
    python && `Python ${python}, with ${list(packages, ' ')}.`,
  ].filter(Boolean);
  return [
    element('h3', '', `The task: ${name}`), ...lines.map((line) => element('p', '', line)),
    ...source ? [element('details', '', element('summary', '', 'Its source'),
        element('pre', '', String(source)))] : [],
  ];
}

class RunPanel {
  constructor() {
    this.introduction = element('div');
    this.tests = new TableBox();
    this.parameters = new TableBox();
    this.champion = new FigureGrid();
    this.missing = element('div');
    this.source = element('div');
    this.lifetime = element('div');
    this.trace = new FigureGrid();
    this.task = element('div');
    this.repeat = element('div');
    this.spec = element('pre');
    this.root = element('div', 'run', this.introduction, this.tests.root, this.parameters.root,
        this.champion.root, this.missing, this.source, this.lifetime, this.trace.root,
        this.task, element('h3', '', 'To repeat it'), this.repeat,
        element('details', '', element('summary', '', 'The spec'), this.spec));
    this.root.hidden = true;
  }

  /**
   * @param {Run} run
   * @param {RunStatus[]} arm All runs of its arm.
   */
  show(run, arm) {
    const {status, network, diagram, population, trace} = run;
    const stem = `run ${status.id}`;
    this.root.hidden = false;
    fill(this.introduction, runIntroduction(run));
    this.tests.show(`Tests of ${stem}`, testsTable(run.tests));
    this.parameters.show(`Parameters of ${stem}`, {
      columns: ['parameter', 'value'], rows: Object.entries(network && network.parameters || {}),
    });
    this.champion.show([
      ...diagram && network ? [networkFigure(diagram, network)] : [],
      ...population ? [populationFigure(population, run.on_ring)] : [],
      ...archiveFigures(run.archive),
    ], stem);
    fill(this.missing, missingFigures(run).map((reason) => element('p', 'faint', reason)));
    fill(this.source, !run.source ? [] :
      [element('h3', '', 'Brain file'), element('pre', '', run.source)]);
    fill(this.lifetime, !trace ? [] : [
      element('h3', '', 'Behaviour'),
      element('p', '', `The first lifetime of the test "${run.tests[0].label}", which scored ` +
        `${cellText(trace.score)}.`),
    ]);
    this.trace.show(
        trace ? [...timelineFigures(trace.timeline), ...traceFigures(trace.figures)] : [], stem);
    fill(this.task, aboutTask(run.task_json));
    this.repeat.replaceChildren(...howToRepeat(run, arm));
    fill(this.spec, [run.spec]);
  }
}
