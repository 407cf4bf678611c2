// One lifetime from the inside: reward, modulation, activity and weights on one time axis.

const PANEL_HEIGHT = 84;
const PANEL_LEGEND_WIDTH = 150;

/**
 * @param {TimelinePanel} panel
 * @return {number[][]} By row, then by column.
 */
function panelValues({rows, low, high, levels}) {
  const all = Array.from(atob(levels), (letter) => low + (high - low) * letter.charCodeAt(0) / 255);
  const columns = all.length / rows.length;
  return rows.map((_, row) => all.slice(row * columns, (row + 1) * columns));
}

/**
 * Neurons by time. Each row spans its own range, so that a quiet neuron shows too.
 * @param {number[][]} values
 * @return {Layer}
 */
function activityLayer(values) {
  const spans = values.map(span);
  const url = bitmap(values[0].length, values.length,
      (x, y) => shade((values[y][x] - spans[y][0]) / (spans[y][1] - spans[y][0])));
  return layer('image', [{x: 0, y: 0}], {
    y: {value: 0}, url: {value: url}, width: {signal: 'width'}, height: {signal: 'height'},
    aspect: {value: false}, smooth: {value: false},
  });
}

/**
 * @param {Timeline} timeline
 * @param {TimelinePanel} panel
 * @param {number} width
 * @return {Spec} A group of marks.
 */
function panelGroup({parts_each: each, unit, panels, events}, panel, width) {
  const values = panelValues(panel);
  const place = panels.indexOf(panel);
  const last = place === panels.length - 1;
  const heat = panel.role === 'activity' && values.length > 3;
  const rules = layer('rule', events.map(({name, part}) => ({x: part, y: 0, name})), {
    y: {value: 0}, y2: {signal: 'height'}, stroke: {value: heat ? 'white' : INK},
    strokeDash: {value: [3, 3]}, tooltip: {field: 'name'},
  });
  const lines = values.map((row, i) => lineLayer(row.map((y, x) => ({x: x * each, y})), i));
  const spec = chart({
    width: width - PANEL_LEGEND_WIDTH, height: PANEL_HEIGHT,
    x: {title: last ? `${unit[0].toUpperCase()}${unit.slice(1)} of the lifetime` : '',
      values: [0, values[0].length * each], exact: true},
    y: {title: panel.role, values: heat ? [0, values.length] : [0, panel.low, panel.high],
      exact: heat},
    legend: {names: heat ? [`${panel.name}, dark to light`] : panel.rows},
    layers: [...heat ? [activityLayer(values)] : lines, rules],
  });
  Object.assign(spec.axes[0], {labels: last, ticks: last, grid: false});
  Object.assign(spec.axes[1], {labels: !heat, ticks: !heat, grid: false, maxExtent: NUMBERS_WIDTH});
  const legend = {
    stroke: 'colour', orient: 'right', symbolType: 'stroke', symbolSize: heat ? 0 : 150,
    rowPadding: 1, labelFontSize: 11,
    encode: {labels: {update: {text: {scale: 'name', field: 'value'}}}},
  };
  return {
    type: 'group', data: spec.data, scales: spec.scales, axes: spec.axes, marks: spec.marks,
    signals: [{name: 'width', value: spec.width}, {name: 'height', value: PANEL_HEIGHT}],
    legends: place === 0 ? [] : [legend],
    encode: {update: {
      y: {value: place * (PANEL_HEIGHT + 12)}, width: {value: spec.width},
      height: {value: PANEL_HEIGHT},
    }},
  };
}

/**
 * @param {Timeline|null} timeline
 * @return {Figure[]}
 */
function timelineFigures(timeline) {
  if (!timeline || timeline.panels.length === 0) return [];
  const {parts_each: each, unit, panels, events} = timeline;
  const kinds = [...new Set(events.map(({name}) => name))];
  return [{
    title: 'Inside one lifetime', wide: true,
    note: [
      (each > 1 || unit !== 'step') && `A point is ${each > 1 ? `${each} ${unit}s` : 'a trial'}: ` +
        'the sum of the rewards, the strongest modulation, the mean activity and the last weights.',
      'Of each variable, the numbers that vary most are shown.',
      kinds.length > 0 && `Dashed lines mark ${kinds.join(' and ')}.`,
    ].filter(Boolean).join(' '),
    drawing: (width) => ({
      padding: 4, marks: panels.map((panel) => panelGroup(timeline, panel, width)),
    }),
    data: () => ({
      columns: ['role', 'variable', `first ${unit}`, 'value'],
      rows: panels.flatMap((panel) => panelValues(panel).flatMap((row, i) =>
        row.map((value, x) => [panel.role, panel.rows[i], x * each, value]))),
    }),
  }];
}
