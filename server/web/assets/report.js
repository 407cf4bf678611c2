// A report: the page with all its data in it.

/**
 * @param {HTMLElement} main
 * @param {ReportData} report
 */
function showReport(main, {title, version, tables, studies, runs}) {
  document.title = title || [...new Set(studies.map((study) => study.name))].join(', ') || 'Report';
  main.append(element('h1', '', document.title),
      element('p', 'faint', `Written by neuromod ${version}. It does not update.`),
      ...tables.map((table) => new TableBox().show(table.heading, table, table.note).root));
  if (studies.length === 0) main.append(notice('This report is empty: there are no studies.'));
  if (studies.length > 1) {
    const contents = new TableBox(([id]) => `study-${id}`).show('Studies', {
      columns: ['study', 'name', 'runs'],
      rows: studies.map((one) => [one.id, one.name, statesText(countStates(runsOf(one)))]),
    });
    main.append(element('div', 'studies', contents.root));
  }

  const inFull = new Map(runs.map((run) => [run.status.id, run]));
  const isHere = (/** @type {RunStatus} */ run) => inFull.has(run.id);
  for (const study of studies) {
    /** @type {(id: number) => void} */
    const choose = (id) => panel.showRun(/** @type {Run} */ (inFull.get(id)));
    const panel = new StudyPanel(choose);
    panel.root.id = `study-${study.id}`;
    main.append(panel.root);
    panel.show(study, isHere);
    choose(firstToShow(runsOf(study).filter(isHere)));
  }
  enqueue(async () => void performance.mark('drawn'));
}

showReport(document.getElementsByTagName('main')[0],
    JSON.parse(document.getElementsByTagName('script')[0].text));
