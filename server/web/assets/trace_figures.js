// The figures of one run. They know the kinds of proto/trace.proto, and no task.

const MOST_SWINGS = 50;
const STRIP_HEIGHT = 44;
const STRIP_GAP = 22;

/** @param {string} label A word starts with a capital, and a symbol stays as it is. */
function axisTitle(label) {
  return label.replace(/^[a-z](?=[a-z]+($|[ ,]))/, (letter) => letter.toUpperCase());
}

/** @param {TraceSeries} series */
function pointsOf({x, y}) {
  return y.map((value, i) => ({x: x.length > 0 ? x[i] : i, y: value}));
}

/**
 * @param {TraceFigure} figure
 * @param {number} width
 * @return What all kinds of chart start from.
 */
function traceParts({series, x_label: xLabel, y_label: yLabel}, width) {
  const points = series.map(pointsOf);
  const shapes = series.map((one, i) => one.points ? SHAPES[i % SHAPES.length] : 'stroke');
  return {
    width, points,
    x: {title: axisTitle(xLabel), values: points.flat().map((point) => point.x), exact: true},
    y: {title: axisTitle(yLabel), values: points.flat().map((point) => point.y)},
    legend: {names: series.map((one) => one.name), shapes},
    layers: series.map((one, i) => one.points ? pointLayer(points[i], i) : lineLayer(points[i], i)),
  };
}

/**
 * Whether lines rise and fall by the figure's height so often that they blur into each other.
 * @param {TraceFigure} figure
 */
function isBusy({kind, series}) {
  const [least, greatest] = span(series.flatMap(({y}) => y));
  const travel = series.filter(({points}) => !points)
      .flatMap(({y}) => y.slice(1).map((value, i) => Math.abs(value - y[i])))
      .reduce((sum, step) => sum + step, 0);
  return kind === 'lines' && travel > MOST_SWINGS * (greatest - least);
}

/**
 * Several busy lines get a strip each, on the same scales.
 * @param {TraceFigure} figure
 * @param {number} width
 */
function linesChart(figure, width) {
  const parts = traceParts(figure, width);
  if (figure.series.length < 2 || !isBusy(figure)) return chart(parts);
  const pitch = STRIP_HEIGHT + STRIP_GAP;
  const spec = chart({...parts, height: pitch * figure.series.length});
  const [xAxis, yAxis] = spec.axes;
  const yScale = spec.scales.find((/** @type {Spec} */ scale) => scale.name === 'y');
  yScale.range = [pitch - 4, STRIP_GAP - 4];
  const strips = figure.series.map(({name}, i) => ({
    type: 'group',
    encode: {update: {y: {value: i * pitch}}},
    axes: [{scale: 'y', orient: 'left', tickCount: 2}],
    marks: [spec.marks[i], {
      type: 'text',
      encode: {update: {x: {value: 4}, y: {value: 14}, text: {value: name}, fill: {value: INK}}},
    }],
  }));
  spec.scales.push({name: 'strips', domain: [0, 1], range: 'height'});
  const titleAlone =
    {...yAxis, scale: 'strips', labels: false, ticks: false, domain: false, grid: false};
  return {...spec, legends: [], marks: strips, axes: [xAxis, titleAlone]};
}

/**
 * A series with a flat glyph is a ribbon behind the others: where something is, not what happened.
 * @param {TraceFigure} figure
 * @param {number} width
 */
function eventsChart(figure, width) {
  const {points, x, y, legend} = traceParts(figure, width);
  const [first, last] = span(x.values);
  const isRibbon = figure.series.map(({glyph}) => glyph === '-' || glyph === '=');
  const rowHeight = Math.max(12, Math.min(30, 400 / figure.rows.length));
  const size = Math.max(16, Math.min(40, (width / (last - first)) ** 2));
  let marks = 0;
  const shapes = isRibbon.map((ribbon) => ribbon ? 'square' : SHAPES[marks++ % SHAPES.length]);
  const ribbonLayer = (/** @type {number} */ i) => layer('rect', points[i], {
    x: {signal: 'round(scale("x", datum.x - 0.5))'},
    x2: {signal: 'round(scale("x", datum.x + 0.5))'},
    y: {scale: 'y', field: 'y', offset: -rowHeight * 0.35}, height: {value: rowHeight * 0.7},
    fill: colourOf(i),
  });
  return chart({
    width, height: rowHeight * figure.rows.length,
    x: {...x, values: [first - 1, last + 1]}, y: {title: y.title, rows: figure.rows},
    legend: {...legend, shapes, colours: isRibbon.map((ribbon) => ribbon ? RIBBON : undefined)},
    layers: points.map((some, i) => isRibbon[i] ? ribbonLayer(i) : pointLayer(some, i, size)),
  });
}

/**
 * Both axes have the same pixels to the unit.
 * @param {TraceFigure} figure
 * @param {number} width
 */
function pathChart(figure, width) {
  const parts = traceParts(figure, width);
  const spans = [span(parts.x.values), span(parts.y.values)];
  const [across, up] = spans.map(([least, greatest]) => (greatest - least) * 1.06);
  const unit = Math.min((width - 80) / across, 320 / up);
  const pixels = [Math.max(across * unit, 200), Math.max(up * unit, 160)];
  const [x, y] = [parts.x, parts.y].map(({title}, i) => {
    const middle = (spans[i][0] + spans[i][1]) / 2;
    const half = pixels[i] / unit / 2;
    return {title, values: [middle - half, middle + half], exact: true};
  });
  return {...chart({...parts, x, y, height: pixels[1]}), width: pixels[0]};
}

/**
 * @param {TraceFigure} figure
 * @param {number} width
 */
function barsChart(figure, width) {
  const {points, x, y, legend} = traceParts(figure, width);
  const places = [...new Set(x.values)].sort((a, b) => a - b);
  const pitch = places.length < 2 ? 1 :
    places.slice(1).reduce((least, at, i) => Math.min(least, at - places[i]), Infinity);
  const thickness = 0.8 * pitch / points.length;
  const bars = (/** @type {number} */ i) => points[i].map((point) => {
    const left = point.x - 0.4 * pitch + i * thickness;
    return {x: left, x2: left + thickness, y: point.y};
  });
  const [first, last] = span(x.values);
  return chart({
    width,
    x: {...x, values: [first - pitch, last + pitch]}, y: {...y, values: [0, ...y.values]},
    legend: {...legend, shapes: points.map(() => 'square')},
    layers: points.map((_, i) => layer('rect', bars(i),
        {x2: {scale: 'x', field: 'x2'}, y2: {scale: 'y', value: 0}, fill: colourOf(i)})),
  });
}

/** @param {TraceFigure} figure */
function greyLevels(figure) {
  return figure.images.map(({name, width, pixels}) => {
    const greys = Array.from(atob(pixels), (letter) => letter.charCodeAt(0));
    return {name, width, height: greys.length / width, greys};
  });
}

/**
 * @param {TraceFigure} figure
 * @param {number} width
 * @return {Spec}
 */
function imagesChart(figure, width) {
  const images = greyLevels(figure);
  const captioned = images.some((image) => image.name);
  const columns = Math.max(1, Math.floor(width / (captioned ? 68 : 42)));
  const pitch = Math.floor(width / columns);
  const side = pitch - 6;
  const tallest = Math.max(...images.map((image) => side * image.height / image.width));
  const rowHeight = tallest + (captioned ? 20 : 6);
  const values = images.map((image, i) => ({
    x: i % columns * pitch, y: Math.floor(i / columns) * rowHeight, name: image.name,
    url: bitmap(image.width, image.height,
        (x, y) => Array(3).fill(image.greys[y * image.width + x])),
  }));
  const mark = (/** @type {string} */ type, /** @type {Spec} */ update) =>
    ({type, from: {data: 'images'}, encode: {update: {x: {field: 'x'}, ...update}}});
  return {
    width, height: Math.ceil(images.length / columns) * rowHeight, data: [{name: 'images', values}],
    marks: [
      mark('image', {
        y: {field: 'y'}, url: {field: 'url'}, width: {value: side}, height: {value: tallest},
        smooth: {value: false}, tooltip: {field: 'name'},
      }),
      mark('text', {
        y: {field: 'y', offset: tallest + 11}, text: {field: 'name'}, fontSize: {value: 10},
        limit: {value: pitch}, fill: {value: INK},
      }),
    ],
  };
}

/**
 * @param {TraceFigure} figure
 * @return {Table}
 */
function traceTable(figure) {
  if (figure.kind === 'images') {
    return {
      columns: ['image', 'name', 'row', 'column', 'grey (0 to 255)'],
      rows: greyLevels(figure).flatMap(({name, width, greys}, image) =>
        greys.map((grey, i) => [image, name, Math.floor(i / width), i % width, grey])),
    };
  }
  return {
    columns: ['series', figure.x_label, figure.y_label || 'row'],
    rows: figure.series.flatMap((series) => pointsOf(series).map(({x, y}) =>
      [series.name, x, figure.kind === 'events' ? figure.rows[y] : y])),
  };
}

/**
 * @param {TraceFigure[]} figures
 * @return {Figure[]}
 */
function traceFigures(figures) {
  const charts =
    {lines: linesChart, events: eventsChart, path: pathChart, bars: barsChart, images: imagesChart};
  return figures.filter(({series, images}) => series.length + images.length > 0).map((figure) => ({
    title: figure.title,
    wide: figure.kind === 'events' || figure.kind === 'images' || isBusy(figure),
    drawing: (width) => charts[figure.kind](figure, width),
    data: () => traceTable(figure),
  }));
}

/**
 * @param {Population} population
 * @param {boolean} onRing
 * @return {Figure}
 */
function populationFigure({stride, group, size, fitness}, onRing) {
  // The few worst would otherwise take most of the colours.
  const all = fitness.flat();
  const domain = span([vega.quantiles(all, [0.02])[0], span(all)[1]]);
  const cells = Math.ceil(size / group);
  const url = bitmap(fitness.length, cells,
      (x, y) => shade((fitness[x][cells - 1 - y] - domain[0]) / (domain[1] - domain[0])));
  const drawing = (/** @type {number} */ width) => heatChart({
    width, url, domain,
    x: {title: 'Generation', values: [0, fitness.length * stride]},
    y: {title: `Position${onRing ? ' on the ring' : ''}`, values: [0, size]},
  });
  return {
    title: onRing ? 'The population ring over time' : 'The population over time',
    note: `A column for every ${stride === 1 ? 'generation' : count(stride, 'generation')}. ` +
      (group > 1 ? `A cell is the mean of ${group} neighbours. ` : '') +
      'The lowest 2% share the darkest colour.',
    wide: true, drawing,
    data: () => ({
      columns: ['generation', 'first position', 'fitness'],
      rows: fitness.flatMap((column, x) =>
        column.map((value, y) => [x * stride, y * group, value])),
    }),
  };
}

/**
 * @param {string} svg
 * @param {Network} network
 * @return {Figure}
 */
function networkFigure(svg, {connections = [], genes = []}) {
  if (connections.length === 0) {
    return {
      title: 'Network', wide: true, drawing: svg,
      note: 'Drawn from the brain file.',
      data: () => ({
        columns: ['genes', 'place', 'value'],
        rows: genes.flatMap(({name, values = []}) => values.map((value, i) => [name, i, value])),
      }),
    };
  }
  return {
    title: 'Network', wide: true, drawing: svg,
    note: 'Weights are those at birth.',
    data: () => ({
      columns: ['from', 'to', 'weight'],
      rows: connections.map(({from, to, weight}) => [from, to, weight]),
    }),
  };
}
