// The formulas that a study discovered, and the archive of a run.

/**
 * @param {Study} study
 * @return {Figure[]}
 */
function formulaFigures(study) {
  const {names, title} = armLegend(study);
  const points = study.arms.map((arm) => arm.formulas.map(({length, score, text, run}) =>
    ({x: length, y: score, run, text, tip: `run ${run}: ${text}`})));
  const all = points.flat();
  if (all.length === 0) return [];
  // A few formulas that go wildly wrong would take up the whole axis.
  const floor = vega.quantiles(all.map(({y}) => y), [0.05])[0];
  const shown = points.map((values) => values.filter(({y}) => y >= floor));
  return [{
    title: 'Score against length',
    note: 'A dot for the best formula of each length in each run\'s play-off. The lowest 5% are ' +
      'left out.',
    drawing: (width) => chart({
      width,
      x: {title: 'Length (operators, arguments and constants)', values: all.map(({x}) => x)},
      y: {title: `Play-off ${SCORE_UNIT}`, values: shown.flat().map(({y}) => y)},
      legend: {names, title, shapes: names.map(() => 'circle')},
      layers: shown.map((values, i) => pointLayer(values, i, 30)),
    }),
    data: () => ({
      columns: ['arm', 'run', 'length', 'score', 'formula'],
      rows: points.flatMap((values, i) =>
        values.map(({run, x, y, text}) => [names[i], run, x, y, text])),
    }),
  }];
}

/**
 * @param {string} formula
 * @return {string} With c for each constant, so that formulas of one form are equal.
 */
function formOf(formula) {
  return formula.replace(/(?<![\w.])-?\d+(\.\d+)?(e[+-]?\d+)?/g, 'c');
}

/**
 * @param {Study} study
 * @return {{byLength: Table, champions: Table}}
 */
function formulaTables(study) {
  const {names} = armLegend(study);
  const named = (/** @type {number} */ i) => study.arms.length > 1 ? names[i] : null;
  const byLength = study.arms.flatMap(({formulas}, i) =>
    [...new Set(formulas.map(({length}) => length))].sort((a, b) => a - b).map((length) => {
      const best = formulas.filter((each) => each.length === length)
          .reduce((a, b) => b.score > a.score ? b : a);
      return [named(i), length, best.score, best.run, best.text];
    }));
  const champions = study.arms.flatMap(({formulas}, i) => {
    const won = formulas.filter(({champion}) => champion);
    return [...new Set(won.map(({text}) => formOf(text)))]
        .map((form) => ({form, runs: won.filter(({text}) => formOf(text) === form)}))
        .sort((a, b) => b.runs.length - a.runs.length)
        .map(({form, runs}) => [named(i), form, runs.length, runs.map(({run}) => run).join(', ')]);
  });
  return {
    byLength: withoutEmptyColumns(
        {columns: ['arm', 'length', 'play-off score', 'run', 'formula'], rows: byLength}),
    champions: withoutEmptyColumns(
        {columns: ['arm', 'form, with c for a constant', 'seeds', 'runs'], rows: champions}),
  };
}

/**
 * @param {Archive} archive
 * @return {Figure}
 */
function mapFigure({axes: [across, second], cells, measures}) {
  const up = second || {name: '', min: 0, max: 1, cells: 1};
  const fitness = new Map(cells.map(([place, , value]) => [place, value]));
  const all = [...fitness.values()];
  const domain = span([vega.quantiles(all, [0.02])[0], span(all)[1]]);
  const url = bitmap(across.cells, up.cells, (x, y) => {
    const value = fitness.get(x * up.cells + up.cells - 1 - y);
    return value === undefined ? [255, 255, 255] :
      shade((value - domain[0]) / (domain[1] - domain[0]));
  });
  const edge = (/** @type {ArchiveAxis} */ axis, /** @type {number} */ k) =>
    axis.min + (axis.max - axis.min) * k / axis.cells;
  const corners = cells.map(([place, cell, value]) => {
    const [i, j] = [Math.floor(place / up.cells), place % up.cells];
    return {x: edge(across, i), x2: edge(across, i + 1), y: edge(up, j), y2: edge(up, j + 1), cell,
      value, tip: `cell ${cell}: ${cellText(value)}`};
  });
  const tips = layer('rect', corners.length > 2500 ? [] : corners, {
    x2: {scale: 'x', field: 'x2'}, y2: {scale: 'y', field: 'y2'}, fill: {value: 'transparent'},
    tooltip: {field: 'tip'},
  });
  return {
    title: 'The archive',
    note: 'White cells are empty. Point at a cell for its number.' +
      (measures > 2 ? ' Each is the best of those that differ only in further measures.' : ''),
    drawing: (width) => {
      const spec = heatChart({
        width, url, domain, height: second ? 300 : 40, over: [tips],
        x: {title: across.name, values: [across.min, across.max]},
        y: {title: up.name, values: [up.min, up.max]},
      });
      Object.assign(spec.axes[1], {labels: Boolean(second), ticks: Boolean(second)});
      return spec;
    },
    data: () => ({
      columns: ['cell', `${across.name} from`, `${up.name} from`, 'fitness'],
      rows: corners.map(({cell, x, y, value}) => [cell, x, second ? y : null, value]),
    }),
  };
}

/**
 * @param {Archive|null} archive
 * @return {Figure[]}
 */
function archiveFigures(archive) {
  if (!archive || archive.cells.length === 0) return [];
  /** @type {(column: number, title: string, yTitle: string) => Figure} */
  const overTime = (column, title, yTitle) => {
    const points = archive.history.map((row) => ({x: row[0], y: row[column]}));
    return {
      title,
      drawing: (width) => chart({
        width, legend: {names: [title]}, layers: [lineLayer(points, 0)],
        x: {title: 'Generation', values: points.map(({x}) => x), exact: true},
        y: {title: yTitle, values: [0, ...points.map(({y}) => y)]},
      }),
      data: () => ({columns: ['generation', title], rows: points.map(({x, y}) => [x, y])}),
    };
  };
  return [mapFigure(archive), overTime(1, 'Coverage', 'Share of the cells that are filled'),
    overTime(2, 'QD-score', 'Sum of the elites\' fitness above the floor')];
}
