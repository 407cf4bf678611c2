// The parts that every Vega specification here is made of. Names enter only as data and as
// literal titles, never as expressions.

// Okabe and Ito's colours, which stay apart in the common kinds of colour blindness. Yellow is too
// pale for a line. Dashes and shapes tell more series apart than these can.
const COLOURS = ['#0072B2', '#E69F00', '#009E73', '#D55E00', '#CC79A7', '#56B4E9', '#000000'];
const DASHES = [[1, 0], [6, 3], [2, 2], [8, 3, 2, 3], [12, 4], [2, 5]];
const SHAPES = ['circle', 'square', 'triangle-up', 'diamond', 'cross', 'triangle-down'];
const INK = '#1f2328';
const RIBBON = '#d0d7de';

// A series called "yellow" would mislead in any other colour.
const NAMED_COLOURS = new Map([['blue', COLOURS[0]], ['yellow', COLOURS[1]], ['grey', '#8c959f']]);

const CHART_HEIGHT = 230;
const LETTER_WIDTH = 7;
const LINE_HEIGHT = 14;
const NUMBERS_WIDTH = 36;
const MARGINS = 44;  // For the y axis' title, and half of the last number on the x axis.

const CHART_STYLE = {
  background: 'white',
  axis: {
    labelFontSize: 11, titleFontSize: 12, titleFontWeight: 'normal', titlePadding: 6,
    labelColor: INK, titleColor: INK, gridColor: '#eaeef2', labelOverlap: true, labelSeparation: 6,
  },
  legend: {labelFontSize: 12, titleFontSize: 12, titleFontWeight: 'normal', offset: 10},
  title: {anchor: 'start', fontSize: 14, offset: 8},
};

/**
 * @typedef {object} Axis
 * @property {string} title With the unit.
 * @property {number[]} [values] What a numeric axis must span.
 * @property {boolean} [exact] Whether it ends at those values, and not at round numbers.
 * @property {string[]} [rows] In place of `values`: the names of rows 0, 1, ...
 *
 * @typedef {object} Legend
 * @property {string[]} names Of series 0, 1, ...
 * @property {string[]} [shapes] "stroke" for a line, which is the default.
 * @property {(string|undefined)[]} [colours] For series that must have a certain one.
 * @property {string} [title]
 */

/**
 * @param {number[]} values
 * @return {[number, number]} The least and the greatest, which differ.
 */
function span(values) {
  if (values.length === 0) return [0, 1];
  const least = values.reduce((a, b) => Math.min(a, b));
  const greatest = values.reduce((a, b) => Math.max(a, b));
  return least < greatest ? [least, greatest] : [least === 0 ? 0 : least - 1, greatest + 1];
}

/**
 * @param {string[]} texts
 * @return {number} About the pixels that the longest needs.
 */
function textWidth(texts) {
  return LETTER_WIDTH * (1 + Math.max(0, ...texts.map((text) => text.length)));
}

/**
 * Breaks a label into lines, where it can after a comma, or else between words. No label is ever
 * cut short, since its end may be all that tells two arms apart.
 * @param {string} label
 * @param {number} pixels
 * @return {string[]}
 */
function wrap(label, pixels) {
  const letters = Math.max(8, Math.floor(pixels / LETTER_WIDTH) - 1);
  const lines = [];
  while (label.length > letters) {
    const room = label.slice(0, letters);
    const [line] = room.match(/.*[,:] /) || room.match(/.*[ =]/) || room.match(/.*[._]/) || [room];
    lines.push(line.trimEnd());
    label = label.slice(line.length);
  }
  return [...lines, label];
}

/**
 * @param {string[]} rows
 * @param {number} width The chart's.
 * @return {string[][]} The lines of each row's name on the y axis.
 */
function rowLabels(rows, width) {
  return rows.map((row) => wrap(row, width * 0.42));
}

/**
 * @param {string} name
 * @param {unknown[]} range
 * @return {Spec} A scale from 0, 1, ... to `range`.
 */
function listScale(name, range) {
  return {name, type: 'ordinal', domain: range.map((_, i) => i), range};
}

/**
 * @param {'x'|'y'} name
 * @param {Axis} axis
 * @param {number} pixels Its length.
 * @param {number} width The chart's.
 * @return {{scales: Spec[], axis: Spec}}
 */
function axisParts(name, {title, values = [], exact = false, rows}, pixels, width) {
  const common = {scale: name, orient: name === 'x' ? 'bottom' : 'left', title, grid: true};
  if (rows) {
    const domain = rows.map((_, i) => i);
    const labels = rowLabels(rows, width);
    return {
      scales: [
        {name, type: 'point', domain, range: [0, {signal: 'height'}], padding: 0.5},
        listScale('row', labels),
        listScale('raise', labels.map((lines) => (1 - lines.length) * LINE_HEIGHT / 2)),
      ],
      axis: {
        ...common, labelLimit: 0, minExtent: textWidth(labels.flat()) + 8, labelSeparation: 0,
        encode: {labels: {update: {
          text: {scale: 'row', field: 'value'}, dy: {scale: 'raise', field: 'value'},
          lineHeight: {value: LINE_HEIGHT},
        }}},
      },
    };
  }
  const [least, greatest] = span(values);
  const ticks = Math.max(3, Math.round(pixels / (name === 'x' ? 80 : 45)));
  const tickCount = values.every(Number.isInteger) ? Math.min(ticks, greatest - least) : ticks;
  const inset = exact ? 0 : 5;  // So that a line at either end is not hidden by the frame.
  const range = name === 'x' ? [inset, {signal: `width - ${inset}`}] :
    [{signal: `height - ${inset}`}, inset];
  return {
    scales: [{name, type: 'linear', domain: [least, greatest], range, zero: false, nice: !exact}],
    axis: {...common, tickCount, minExtent: name === 'y' ? NUMBERS_WIDTH : 0},
  };
}

/**
 * @param {Legend} legend
 * @param {number} width
 * @return {{scales: Spec[], legends: Spec[]}}
 */
function legendParts({names, shapes = names.map(() => 'stroke'), colours = [], title}, width) {
  const own = names.map((name, i) => colours[i] || NAMED_COLOURS.get(name));
  const free = COLOURS.filter((colour) => !own.includes(colour));
  let taken = 0;
  const labels = names.map((name) => wrap(name, width - 110));
  const entry = textWidth(labels.flat()) + 32;
  const dash = (/** @type {number} */ i) =>
    DASHES[shapes[i] === 'stroke' ? Math.floor(i / COLOURS.length) % DASHES.length : 0];
  return {
    scales: [
      listScale('name', names),
      listScale('label', labels),
      listScale('shape', shapes),
      listScale('colour', own.map((colour) => colour || free[taken++ % free.length])),
      listScale('dash', names.map((_, i) => dash(i))),
    ],
    legends: names.length < 2 ? [] : [{
      fill: 'colour', stroke: 'colour', shape: 'shape', strokeDash: 'dash', title, labelLimit: 0,
      titleLimit: 0, orient: 'bottom', direction: 'horizontal', symbolStrokeWidth: 2,
      rowPadding: 5, columns: Math.max(1, Math.floor((width - 90) / entry)),
      encode: {
        labels: {update: {text: {scale: 'label', field: 'value'}}},
        symbols: {update: {size: {signal: 'scale("shape", datum.value) == "stroke" ? 300 : 50'}}},
      },
    }],
  };
}

/**
 * @typedef {{type: string, values: {x: number, y: number}[], encode: Spec}} Layer
 *
 * @param {string} type A kind of Vega mark.
 * @param {{x: number, y: number}[]} values
 * @param {Spec} encode Its looks, and any position but x and y.
 * @return {Layer}
 */
function layer(type, values, encode) {
  const place = {x: {scale: 'x', field: 'x'}, y: {scale: 'y', field: 'y'}};
  return {type, values, encode: {...place, ...encode}};
}

/** @param {number} series */
function colourOf(series) {
  return {scale: 'colour', value: series};
}

/**
 * @param {{x: number, y: number}[]} values
 * @param {number} series
 */
function pointLayer(values, series, size = Math.max(5, Math.min(60, 3000 / values.length))) {
  return layer('symbol', values, {
    fill: colourOf(series), shape: {scale: 'shape', value: series}, size: {value: size},
    tooltip: {signal: 'datum.tip || format(datum.x, ".5~g") + ", " + format(datum.y, ".5~g")'},
  });
}

/**
 * @param {{x: number, y: number}[]} values
 * @param {number} series
 */
function lineLayer(values, series) {
  if (values.length === 1) return layer('symbol', values, {fill: colourOf(series)});
  return layer('line', values, {
    stroke: colourOf(series), strokeDash: {scale: 'dash', value: series},
    strokeWidth: {value: 1.5}, strokeJoin: {value: 'round'},
    tooltip: {scale: 'name', value: series},
  });
}

/**
 * @param {object} parts
 * @param {number} parts.width Of the whole, in pixels.
 * @param {number} [parts.height] Of the area inside the axes.
 * @param {Axis} parts.x
 * @param {Axis} parts.y
 * @param {Legend} parts.legend
 * @param {Layer[]} parts.layers Later ones are drawn over earlier ones.
 * @return {Spec}
 */
function chart({width, height = CHART_HEIGHT, x, y, legend, layers}) {
  const axes = [axisParts('x', x, width, width), axisParts('y', y, height, width)];
  const {scales, legends} = legendParts(legend, width);
  return {
    // Vega could fit the width itself, but would place every point twice.
    width: width - axes[1].axis.minExtent - MARGINS, height, padding: 4, legends,
    scales: [...scales, ...axes.flatMap((part) => part.scales)],
    axes: axes.map((part) => part.axis),
    data: layers.map(({values}, i) => ({name: `layer${i}`, values})),
    marks: layers.map(({type, encode}, i) =>
      ({type, from: {data: `layer${i}`}, aria: false, encode: {update: encode}})),
  };
}

/**
 * @param {number} width
 * @param {number} height
 * @param {(x: number, y: number) => number[]} colourAt Red, green and blue; y counts from the top.
 * @return {string} The URL of a PNG.
 */
function bitmap(width, height, colourAt) {
  const image = new ImageData(width, height);
  image.data.fill(255);
  for (let i = 0; i < width * height; ++i) {
    image.data.set(colourAt(i % width, Math.floor(i / width)), 4 * i);
  }
  const canvas = Object.assign(element('canvas'), {width, height});
  const context = canvas.getContext('2d', {willReadFrequently: true});
  /** @type {CanvasRenderingContext2D} */ (context).putImageData(image, 0, 0);
  return canvas.toDataURL();
}

/** @type {number[][]} */
let shades = [];

/**
 * @param {number} share From 0, dark, to 1.
 * @return {number[]} Red, green and blue.
 */
function shade(share) {
  if (shades.length === 0) {
    shades = Array.from({length: 256},
        (_, i) => vega.scheme('viridis')(i / 255).match(/\d+/g).map(Number));
  }
  return shades[Math.round(255 * Math.min(1, Math.max(0, share || 0)))];
}

/**
 * A picture of fitness in `shade`s, between two axes.
 * @param {object} parts
 * @param {number} parts.width
 * @param {number} [parts.height]
 * @param {{title: string, values: number[]}} parts.x
 * @param {{title: string, values: number[]}} parts.y
 * @param {string} parts.url
 * @param {number[]} parts.domain The fitness of the darkest and the lightest.
 * @param {Layer[]} [parts.over]
 * @return {Spec}
 */
function heatChart({width, height, x, y, url, domain, over = []}) {
  const spec = chart({
    width, height, legend: {names: []}, x: {...x, exact: true}, y: {...y, exact: true},
    layers: [layer('image', [{x: x.values[0], y: y.values[1]}], {
      url: {value: url}, width: {signal: 'width'}, height: {signal: 'height'},
      aspect: {value: false}, smooth: {value: false},
    }), ...over],
  });
  spec.scales.push({name: 'heat', type: 'linear', domain, zero: false, range: {scheme: 'viridis'}});
  spec.legends.push({
    fill: 'heat', title: 'Fitness (score of a lifetime)', orient: 'bottom',
    direction: 'horizontal', gradientLength: 220, gradientThickness: 10, tickCount: 4,
  });
  return spec;
}
