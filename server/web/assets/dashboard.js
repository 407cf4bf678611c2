// The dashboard: the page that keeps asking a server. The address holds what the reader chose, as
// #STUDY or #STUDY/RUN; without it, the page follows the newest study.

const POLL_MILLISECONDS = 1500;

/**
 * @param {string} path
 * @return {Promise<any>}
 */
async function ask(path) {
  const response = await fetch(`api/${path}${location.search}`);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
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

class Dashboard {
  /** @param {HTMLElement} main */
  constructor(main) {
    this.trouble = element('div');
    this.studies = new TableBox(([id]) => String(id));
    this.workers = new TableBox();
    this.place = element('div');
    main.append(element('h1', '', 'neuromod'), this.trouble,
        element('div', 'studies figures', this.studies.root, this.workers.root), this.place);
    /** @type {StudyPanel|null} */
    this.panel = null;
    /** @type {RunStatus|null} The run in the panel, as it was when it was drawn. */
    this.shown = null;
    /** Ends the wait for the next poll. */
    this.wake = () => {};
  }

  async poll() {
    for (;;) {
      const woken = new Promise((resume) => this.wake = () => resume(null));
      try {
        if (!document.hidden) await this.refresh();
        fill(this.trouble, []);
      } catch (error) {
        const cause = error instanceof TypeError ? 'The server does not answer.' :
          /** @type {Error} */ (error).message;
        fill(this.trouble, [notice(`Not live. ${cause}`)]);
      }
      await drawingQueue;
      await Promise.race([woken, new Promise((resume) => setTimeout(resume, POLL_MILLISECONDS))]);
    }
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
    if (study || studies.length > 0) await this.refreshStudy(study || studies[0].id, run);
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
    }
    this.panel.show(study, () => true);

    const runs = runsOf(study);
    const wanted = runs.some((run) => run.id === chosenRun) ? chosenRun : firstToShow(runs);
    const status = runs.find((run) => run.id === wanted);
    if (JSON.stringify(status) === JSON.stringify(this.shown)) return;
    /** @type {Run} */
    const run = await ask(`runs/${wanted}`);
    this.panel.showRun(run);
    if (chosenRun && this.shown && this.shown.id !== wanted) this.panel.picker.scrollIntoView();
    this.shown = run.status;
  }
}

const dashboard = new Dashboard(document.getElementsByTagName('main')[0]);
window.onhashchange = document.onvisibilitychange = () => dashboard.wake();
dashboard.poll();
