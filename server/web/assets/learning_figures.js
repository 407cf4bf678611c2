// How the champions of a study learn within a life, and what lesions and other tasks do to them.

/**
 * @param {Study} study
 * @return {Figure[]} One from birth, and one for each kind of event.
 */
function learningFigures(study) {
  const {names, title: legendTitle} = armLegend(study);
  const all = study.arms.flatMap((arm, series) => arm.learning.map((curve) => ({curve, series})));
  const kinds = new Map(all.map(({curve}) => [`${curve.unit} ${curve.event}`, curve]));
  return [...kinds.values()].map(({event, unit}) => {
    const shown = all.filter(({curve}) => curve.event === event && curve.unit === unit);
    const points = shown.map(({curve}) => curve.x.map((x, i) => {
      const [low, high] = curve.interval[i] || [curve.mean[i], curve.mean[i]];
      return {x, y: curve.mean[i], low, high};
    }));
    const banded = shown.length <= MOST_BANDS;
    const bands = !banded ? [] : points.map((values, i) => layer('area', values, {
      y: {scale: 'y', field: 'low'}, y2: {scale: 'y', field: 'high'},
      fill: colourOf(shown[i].series), fillOpacity: {value: 0.2},
    }));
    const along = unit[0].toUpperCase() + unit.slice(1) + (event ? ` from ${event}` : '');
    const across = shown.some(({curve}) => curve.runs > 1) ? 'runs' : 'lifetimes';
    const alone = [...kinds.values()].filter((other) => other.event === event).length === 1;
    return {
      title: (event ? `Reward around ${event}` : 'Learning within a life') +
        (alone ? '' : `, by ${unit}`),
      note: 'The mean over the test\'s lifetimes' +
        (banded ? `, with its 95% interval across ${across}.` : '.') +
        (event ? ` 0 is the first ${unit} after the event.` : ''),
      drawing: (/** @type {number} */ width) => chart({
        width,
        x: {title: along, values: points.flat().map(({x}) => x), exact: true},
        y: {title: `Reward in a ${unit}`.replace('a e', 'an e'),
          values: points.flat().flatMap(({y, low, high}) => banded ? [low, high] : [y])},
        legend: {names: names.slice(0, shown[shown.length - 1].series + 1), title: legendTitle},
        layers: [...bands, ...points.map((values, i) => lineLayer(values, shown[i].series))],
      }),
      data: () => ({
        columns: ['arm', along, 'mean reward', 'low', 'high'],
        rows: points.flatMap((values, i) =>
          values.map(({x, y, low, high}) => [names[shown[i].series], x, y, low, high])),
      }),
    };
  });
}

/**
 * @param {LabelledValues[]} samples
 * @param {{title: string, x: string, y: string, note: string}} words
 * @param {number[]} marks Where a line is drawn across all rows.
 * @return {Figure[]}
 */
function dotsFigure(samples, words, marks) {
  if (samples.length === 0) return [];
  const rows = samples.map(({label}) => label);
  const layers = [
    ...marks.map((x) => layer('rule', [{x, y: 0}], {
      y: {value: 0}, y2: {signal: 'height'}, stroke: {value: INK}, strokeDash: {value: [3, 3]},
    })),
    ...samples.flatMap(({values, interval}, y) => [
      layer('symbol', values.map((x, i) => ({x, y, lift: ((i * 0.618 + 0.5) % 1 - 0.5) * 16})), {
        y: {scale: 'y', field: 'y', offset: {field: 'lift'}}, size: {value: 22},
        fill: colourOf(y), fillOpacity: {value: 0.8},
      }),
      ...boxLayers(values, interval, y),
    ]),
  ];
  const values = layers.flatMap((one) => one.values.map(({x}) => x));
  const intervals = samples.some(({interval}) => interval);
  return [{
    title: words.title,
    note: words.note + (intervals ? ' The bar under a box is the 95% interval of its median.' : ''),
    drawing: (width) => ({
      ...chart({
        width, height: Math.max(100, 44 * rows.length), layers, legend: {names: rows},
        x: {title: words.x, values}, y: {title: words.y, rows},
      }),
      legends: [],
    }),
    data: () => ({
      columns: [words.y, words.x],
      rows: samples.flatMap(({label, values}) => values.map((value) => [label, value])),
    }),
  }];
}

/**
 * @param {Study} study
 * @return {Figure[]}
 */
function lesionAndHeldOutFigures(study) {
  const {names} = armLegend(study);
  const heldOut = study.arms.flatMap((arm, i) => {
    const evolved = doneRuns(arm).map((run) => Number(run.test_score));
    const {test_score: interval} = arm.intervals;
    const own = {label: 'as evolved', values: evolved, interval: interval && interval.exact};
    return arm.held_out.length === 0 ? [] : [own, ...arm.held_out].map((each) =>
      ({...each, label: study.arms.length > 1 ? `${names[i]}: ${each.label}` : each.label}));
  });
  return [
    ...dotsFigure(study.changes, {
      title: 'What each lesion changes', x: 'Change of the test score', y: 'Test',
      note: 'A dot for each champion, against its own score on the same lifetimes.',
    }, [0]),
    ...dotsFigure(heldOut, {
      title: 'Held-out variants', x: `Test score ${SCORE_UNIT}`, y: 'Task',
      note: 'A dot for each champion.',
    }, []),
  ];
}
