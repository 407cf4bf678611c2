// The dashboard: the page that keeps asking a server. The address holds what the reader chose, as
// #STUDY or #STUDY/RUN; without it, the page follows the newest study.

const POLL_MILLISECONDS = 1500;
const PULSE_MILLISECONDS = 1000;
const PATIENCE_MILLISECONDS = 3000;  // After this long with no answer, the page is not live.

/** The server has no such study or run. */
class Missing extends Error {}

/**
 * @param {string} path
 * @param {string} [more] Further parameters, each after a "&".
 * @return {Promise<any>}
 */
async function ask(path, more = '') {
  const response = await fetch(`api/${path}${location.search}${more}`);
  if (!response.ok) throw new (response.status === 404 ? Missing : Error)(await response.text());
  return response.json();
}

/** @param {number} milliseconds */
function sleep(milliseconds) {
  return new Promise((resume) => setTimeout(resume, milliseconds));
}

/** A notice that stays in view for as long as the page is not current. */
class Liveness {
  constructor() {
    this.root = element('div', 'liveness');
    /** @type {Map<string, string>} Why it is not, by the kind of request that found out. */
    this.causes = new Map();
    this.updated = '';
  }

  /**
   * @param {string} kind
   * @param {string} cause Empty if there is none any more.
   */
  set(kind, cause) {
    if (cause) this.causes.set(kind, cause);
    else this.causes.delete(kind);
    const [first] = this.causes.values();
    const since = this.updated && ` This is the state at ${this.updated}.`;
    fill(this.root, first ? [notice(`Not live. ${first}${since}`)] : []);
    document.title = first ? 'neuromod (not live)' : 'neuromod';
  }

  /**
   * Shows the notice while some requests take too long, and after they have failed.
   * @param {string} kind
   * @param {Promise<void>} requests
   * @return {Promise<boolean>} Whether they succeeded.
   */
  async watch(kind, requests) {
    const silent = 'The server does not answer.';
    const timer = setTimeout(() => this.set(kind, silent), PATIENCE_MILLISECONDS);
    const cause = await requests.then(
        () => '', (error) => error instanceof TypeError ? silent : String(error.message));
    clearTimeout(timer);
    this.set(kind, cause);
    return !cause;
  }
}

/**
 * @param {WorkerStatus[]|null} workers
 * @return {string}
 */
function fleetText(workers) {
  if (!workers) return 'This is a database alone, so workers are not known.';
  if (workers.length === 0) return 'No worker is connected.';
  const rate = workers.reduce((sum, worker) => sum + worker.rate, 0);
  return `${count(workers.length, 'worker')}, ${count(Math.round(rate), 'lifetime')} a second.`;
}

/**
 * @param {RunStatus} run
 * @return {string} Changes whenever the run's panel would.
 */
function progressOf(run) {
  return JSON.stringify([run.id, run.name, stateOf(run), run.generations, run.planned_generations,
    run.waiting, run.error]);
}

class Dashboard {
  /** @param {HTMLElement} main */
  constructor(main) {
    this.liveness = new Liveness();
    this.studies = new TableBox(([id]) => String(id));
    this.workers = new TableBox();
    this.place = element('div');
    main.append(element('h1', '', 'neuromod'), this.liveness.root,
        element('div', 'studies figures', this.studies.root, this.workers.root), this.place);
    /** @type {StudyPanel|null} */
    this.panel = null;
    /** @type {RunStatus|null} The run in the panel, as it was when it was drawn. */
    this.shown = null;
    /** Tells this page from the others that are open. */
    this.name = `&page=${Math.random()}`;
    /** Whether the server has said that it is about to end. */
    this.ending = false;
    this.ended = false;
    /** Ends the wait for the next poll. */
    this.wake = () => {};
  }

  /** Runs in a hidden tab too. OpenPages in server/web/dashboard.cc has the protocol. */
  async pulse() {
    while (!this.ended) {
      await this.liveness.watch('pulse', ask('pulse', this.name).then(({ending}) => {
        this.ending = ending;
        if (ending) this.wake();
      }));
      await sleep(PULSE_MILLISECONDS);
    }
  }

  async poll() {
    for (;;) {
      const woken = new Promise((resume) => this.wake = () => resume(null));
      const last = this.ending;
      if ((last || !document.hidden) && await this.liveness.watch('refresh', this.refresh())) {
        this.liveness.updated = new Date().toLocaleTimeString();
        if (last) return this.end();
      }
      await Promise.race([woken, drawingQueue.then(() => sleep(POLL_MILLISECONDS))]);
    }
  }

  async end() {
    this.ended = true;
    if (this.panel) this.panel.picker.disabled = true;
    this.liveness.set('end', 'The server does not answer any more, because its program has ended.');
    await ask('leave', this.name);
  }

  async refresh() {
    /** @type {Overview} */
    const {studies, workers} = await ask('overview');
    this.studies.show('Studies', {
      columns: ['study', 'name', 'runs', 'made (UTC)'],
      rows: studies.map(({id, name, states, created}) => [id, name, statesText(states), created]),
    }, studies.length > 0 ? '' : 'There are no studies yet.');
    this.workers.show('Workers', {
      columns: ['host', 'threads', 'SIMD', 'lifetimes/s', 'busy (%)'],
      rows: (workers || []).map(({host, threads, simd, rate, busy}) =>
        [host, threads, simd, Math.round(rate), Math.round(100 * busy)]),
    }, fleetText(workers));
    const [study, run] = location.hash.slice(1).split('/').map(Number);
    if (!study && studies.length === 0) return this.clear([]);
    const id = study || studies[0].id;
    await this.refreshStudy(id, run).catch((error) => {
      if (!(error instanceof Missing)) throw error;
      this.clear([notice(`Study ${id}, or its run, has been deleted or never existed.`)]);
    });
  }

  /** @param {HTMLElement[]} instead What takes the place of the study. */
  clear(instead) {
    this.panel = this.shown = null;
    fill(this.place, instead);
  }

  /**
   * @param {number} id
   * @param {number} chosenRun
   */
  async refreshStudy(id, chosenRun) {
    /** @type {Study} */
    const study = await ask(`studies/${id}`);
    if (!this.panel || !this.panel.study || this.panel.study.id !== id) {
      this.panel = new StudyPanel(
          (run) => location.hash = `${id}/${run}`, ([run]) => `${id}/${run}`);
      this.place.replaceChildren(this.panel.root);
      this.shown = null;
    }
    this.panel.show(study, () => true);

    const runs = runsOf(study);
    const wanted = runs.some((run) => run.id === chosenRun) ? chosenRun : firstToShow(runs);
    const status = /** @type {RunStatus} */ (runs.find((run) => run.id === wanted));
    if (this.shown && progressOf(status) === progressOf(this.shown)) return;
    /** @type {Run} */
    const run = await ask(`runs/${wanted}`);
    this.panel.showRun(run);
    if (chosenRun && this.shown && this.shown.id !== wanted) this.panel.picker.scrollIntoView();
    this.shown = run.status;
  }
}

const dashboard = new Dashboard(document.getElementsByTagName('main')[0]);
window.onhashchange = document.onvisibilitychange = () => dashboard.wake();
dashboard.pulse();
dashboard.poll();
