// The figures that compare a study's arms.

const MOST_BANDS = 8;
const SCORE_UNIT = '(score of a lifetime)';
const PROGRESS_TITLES = {generation: 'Generation', lifetimes: 'Lifetimes', actions: 'Actions'};

/**
 * @param {Arm} arm
 * @return {RunStatus[]} Those that count. One that is being extended still has its earlier score.
 */
function doneRuns(arm) {
  return arm.runs.filter((run) => run.state === 'done');
}

/**
 * @param {Study} study
 * @return {{names: string[], title?: string}} With a key that all arms share as the title.
 */
function armLegend(study) {
  const labels = study.arms.map((arm) => arm.label);
  const key = labels[0].split('=')[0];
  const shared = labels.every((label) => label.startsWith(`${key}=`) && !label.includes(', '));
  return labels.length > 1 && key && shared ?
    {names: labels.map((label) => label.slice(key.length + 1)), title: key} : {names: labels};
}

/**
 * @param {Study} study
 * @param {Progress} against
 * @param {CurveName} name
 * @param {string} title
 * @param {string} yTitle
 * @return {Figure[]} None if there is nothing to see.
 */
function curveFigure(study, against, name, title, yTitle) {
  const arms = study.arms.slice(0, study.drawn_arms);
  const along = arms.map(({curves}) => curves && curves[against]);
  const points = along.map((curves) => !curves ? [] : curves[name].map(
      ([low, y, high], i) => ({x: curves.x[i], y, low, high, runs: curves.runs[i]})));
  const all = points.flat();
  const counts = name.endsWith('neurons');
  if (all.every(({high}) => counts && high === 0)) return [];

  const repeated = all.some(({runs}) => runs > 1);
  const banded = repeated && arms.length <= MOST_BANDS;
  const bands = points.map((values, i) => layer('area', values, {
    y: {scale: 'y', field: 'low'}, y2: {scale: 'y', field: 'high'},
    fill: colourOf(i), fillOpacity: {value: 0.2},
  }));
  const heights = all.flatMap(({y, low, high}) => banded ? [low, high] : [y]);
  const last = Math.max(...all.map(({x}) => x)) + (against === 'generation' ? 1 : 0);
  const stride = Math.max(...arms.map(({curves}) => curves ? curves.stride : 1));
  const {names, title: legendTitle} = armLegend(study);
  return [{
    title,
    note: [
      repeated && `Median${banded ? ' and quartiles' : ''} of the runs.`,
      along.some((curves) => curves && curves.held) &&
        'A run that ended before the others counts on, with its last value.',
      stride > 1 && `One generation in ${stride}.`,
    ].filter(Boolean).join(' '),
    drawing: (width) => chart({
      width,
      x: {title: PROGRESS_TITLES[against], values: [0, last], exact: true},
      y: {title: yTitle, values: counts ? [0, ...heights] : heights},
      legend: {names: names.slice(0, arms.length), title: legendTitle},
      layers: [...banded ? bands : [], ...points.map((values, i) => lineLayer(values, i))],
    }),
    data: () => ({
      columns: ['arm', against, 'runs', 'lower quartile', 'median', 'upper quartile'],
      rows: points.flatMap((values, i) =>
        values.map(({x, runs, low, y, high}) => [names[i], x, runs, low, y, high])),
    }),
  }];
}

/**
 * Tukey's box: the quartiles, and whiskers to the last scores within 1.5 times their distance.
 * @param {number[]} scores At least one.
 */
function tukeyBox(scores) {
  const [low, median, high] = /** @type {number[]} */ (vega.quartiles(scores));
  const reach = 1.5 * (high - low);
  const inside = scores.filter((score) => score >= low - reach && score <= high + reach);
  return {low, median, high, from: Math.min(low, ...inside), to: Math.max(high, ...inside)};
}

/**
 * @param {number[]} scores
 * @param {number[]|null} interval Of their median.
 * @param {number} row
 * @return {Layer[]} `lift` is in pixels from the middle of the row.
 */
function boxLayers(scores, interval, row) {
  if (scores.length < 2) return [];
  const {low, median, high, from, to} = tukeyBox(scores);
  const stroke = (/** @type {number[][]} */ corners, /** @type {Spec} */ looks) =>
    layer('line', corners.map(([x, lift]) => ({x, y: row, lift})),
        {y: {scale: 'y', field: 'y', offset: {field: 'lift'}}, stroke: {value: INK}, ...looks});
  return [
    stroke([[from, 0], [low, 0]], {strokeWidth: {value: 1}}),
    stroke([[high, 0], [to, 0]], {strokeWidth: {value: 1}}),
    stroke([[low, 11], [high, 11], [high, -11], [low, -11]], {
      interpolate: {value: 'linear-closed'}, strokeWidth: {value: 1}, strokeJoin: {value: 'round'},
      fill: colourOf(row), fillOpacity: {value: 0.2},
    }),
    stroke([[median, 11], [median, -11]], {strokeWidth: {value: 2.5}}),
    ...!interval ? [] : [stroke(interval.map((x) => [x, 16]),
        {stroke: colourOf(row), strokeWidth: {value: 3}, strokeCap: {value: 'round'}})],
  ];
}

/**
 * @param {Study} study
 * @param {'test_score'|'top_test_score'} name
 * @param {string} title
 * @return {Figure[]} None if there is nothing to compare.
 */
function boxFigure(study, name, title) {
  const arms = study.arms.slice(0, study.drawn_arms);
  const points = arms.map((arm, y) =>
    doneRuns(arm).filter((run) => run[name] !== null).map((run, i) => ({
      x: Number(run[name]) * arm.scale, y, run, tip: `run ${run.id}: ${cellText(run[name])}`,
      lift: ((i * 0.618 + 0.5) % 1 - 0.5) * 16,  // Spread evenly, so that equal scores all show.
    })));
  if (points.flat().length < 2) return [];
  const {names, title: armTitle = 'Arm'} = armLegend(study);
  const rows = names.slice(0, points.length);
  const dots = points.map((values, row) => layer('symbol', values, {
    y: {scale: 'y', field: 'y', offset: {field: 'lift'}}, size: {value: 22},
    fill: colourOf(row), fillOpacity: {value: 0.8}, tooltip: {field: 'tip'},
  }));
  const intervals = arms.map(({intervals: {[name]: interval}, scale}) =>
    interval && interval.exact.map((end) => end * scale));
  const boxes = points.flatMap((dots, row) => boxLayers(dots.map(({x}) => x), intervals[row], row));
  const per = study.scaled_per;
  const rowHeight = (/** @type {number} */ width) => Math.max(boxes.length > 0 ? 44 : 22,
      ...rowLabels(rows, width).map((lines) => 8 + LINE_HEIGHT * lines.length));
  const layers = [...dots, ...boxes];
  const values = layers.flatMap((one) => one.values.map(({x}) => x));
  return [{
    title,
    note: [
      'A dot for each run.',
      boxes.length > 0 && 'Boxes span the quartiles.',
      intervals.some(Boolean) && 'The bar under a box is the 95% interval of its median.',
      per && `The arms' lifetimes differ in length, so each score is given ${per}.`,
    ].filter(Boolean).join(' '),
    drawing: (width) => ({
      ...chart({
        width, height: Math.max(100, rowHeight(width) * rows.length), layers, legend: {names: rows},
        x: {title: `Test score ${per || SCORE_UNIT}`, values}, y: {title: armTitle, rows},
      }),
      legends: [],
    }),
    data: () => ({
      columns: ['arm', 'run', 'seed', per ? `test score ${per}` : 'test score'],
      rows: points.flat().map(({x, y, run}) => [names[y], run.id, run.seed, x]),
    }),
  }];
}

/**
 * @param {Study} study
 * @return {Progress[]} A run that began before actions were counted has none.
 */
function progressChoices(study) {
  const curves = study.arms.flatMap((arm) => arm.curves ? [arm.curves] : []);
  if (curves.length === 0) return [];
  const counted = curves.every(({actions}) => actions);
  return counted ? ['generation', 'lifetimes', 'actions'] : ['generation', 'lifetimes'];
}

/**
 * @param {Study} study
 * @param {Progress} against
 * @return {Figure[]}
 */
function studyFigures(study, against) {
  const evolves = study.arms.some((arm) => arm.runs[0].planned_generations > 0);
  const neurons = 'Neurons (mean per network)';
  return [
    ...curveFigure(study, against, 'best', 'Best fitness', `Best fitness ${SCORE_UNIT}`),
    ...curveFigure(study, against, 'mean', 'Mean fitness', `Mean fitness ${SCORE_UNIT}`),
    ...curveFigure(study, against, 'standard_neurons', 'Standard neurons', neurons),
    ...curveFigure(study, against, 'modulatory_neurons', 'Modulatory neurons', neurons),
    ...boxFigure(study, 'test_score', evolves ? 'Champions in the test' : 'Networks in the test'),
    ...boxFigure(study, 'top_test_score', 'Last generations\' top scorers in the test'),
    ...learningFigures(study),
    ...lesionAndHeldOutFigures(study),
    ...formulaFigures(study),
  ];
}
