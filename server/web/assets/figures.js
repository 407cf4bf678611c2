// Figures on the page: drawn at the width that they have, and saved as SVG or CSV.

// Any smaller, and a diagram's weights could not be read. One that is still too wide scrolls.
const LEAST_DIAGRAM_SCALE = 0.75;

let drawingQueue = Promise.resolve();
let drawingsToDo = 0;

/**
 * Draws one figure at a time, so that the page answers the reader in between. `aria-busy` on the
 * body says whether any is left.
 * @param {() => Promise<void>} draw
 */
function enqueue(draw) {
  document.body.ariaBusy = String(++drawingsToDo > 0);
  drawingQueue = drawingQueue
      .then(() => new Promise((resume) => setTimeout(resume)))
      .then(draw)
      .catch(console.error)
      .then(() => {
        document.body.ariaBusy = String(--drawingsToDo > 0);
      });
}

/**
 * The page's security policy forbids eval, so Vega interprets its expressions.
 * @param {Spec} spec
 * @param {HTMLElement} [container]
 */
function vegaView(spec, container) {
  return new vega.View(vega.parse(spec, CHART_STYLE, {ast: true}),
      {expr: vega.expressionInterpreter, renderer: container ? 'svg' : 'none', container});
}

class FigureBox {
  /**
   * @param {Figure} figure
   * @param {string} stem The start of its files' names.
   */
  constructor(figure, stem) {
    this.figure = figure;
    this.drawing = element('div', 'drawing');
    this.note = element('p', 'faint');
    /** What is on the page, as text to compare. */
    this.drawn = '';
    /** @type {{finalize: () => void}|null} */
    this.view = null;
    this.queued = false;
    const file = fileName(stem, figure.title);
    const caption = element('figcaption', '', element('b', '', figure.title),
        saveButton('SVG', `${file}.svg`, () => this.svg()),
        saveButton('CSV', `${file}.csv`, () => toCsv(this.figure.data())));
    this.root = element('figure', figure.wide ? 'wide' : '', caption, this.drawing, this.note);
  }

  /** @param {Figure} figure */
  show(figure) {
    this.figure = figure;
    fill(this.note, [figure.note || '']);
    if (this.queued) return;
    this.queued = true;
    enqueue(() => this.draw());
  }

  async draw() {
    this.queued = false;
    const {drawing, title} = this.figure;
    if (!this.root.isConnected) return;
    const spec = typeof drawing === 'string' ? drawing : drawing(this.drawing.clientWidth);
    const text = JSON.stringify(spec);
    if (text === this.drawn) return;
    this.drawn = text;
    if (typeof spec === 'string') {
      const src = `data:image/svg+xml,${encodeURIComponent(spec)}`;  // An image runs no script.
      const image = Object.assign(element('img'), {src, alt: title});
      image.onload = () => image.style.minWidth = `${LEAST_DIAGRAM_SCALE * image.naturalWidth}px`;
      this.drawing.replaceChildren(image);
      return;
    }
    const container = element('div');
    const view = await vegaView({...spec, description: title}, container).runAsync();
    this.release();
    this.view = view;
    this.drawing.replaceChildren(container);
  }

  release() {
    if (this.view) this.view.finalize();
  }

  /** @return {Promise<string>} With its title, and the same on every screen. */
  async svg() {
    const {drawing, title, wide} = this.figure;
    if (typeof drawing === 'string') return drawing;
    const view = vegaView({...drawing(wide ? 800 : 520), title});
    return view.toSVG().finally(() => view.finalize());
  }
}

/** Figures side by side. One that is shown again stays in its place until it has been redrawn. */
class FigureGrid {
  constructor() {
    this.root = element('div', 'figures');
    /** @type {Map<string, FigureBox>} */
    this.boxes = new Map();
    new ResizeObserver(([{contentRect}]) => this.resize(contentRect.width)).observe(this.root);
    this.width = 0;
  }

  /** @param {number} width */
  resize(width) {
    if (this.width !== 0 && width !== this.width) this.boxes.forEach((box) => box.show(box.figure));
    this.width = width;
  }

  /**
   * @param {Figure[]} figures
   * @param {string} stem The start of their files' names.
   */
  show(figures, stem) {
    const old = this.boxes;
    this.boxes = new Map();
    for (const figure of figures) {
      const key = `${stem} ${figure.title}`;
      const box = old.get(key) || new FigureBox(figure, stem);
      old.delete(key);
      this.boxes.set(key, box);
      box.show(figure);
    }
    old.forEach((box) => box.release());
    if (old.size > 0 || this.boxes.size !== this.root.children.length) {
      this.root.replaceChildren(...[...this.boxes.values()].map((box) => box.root));
    }
  }
}
