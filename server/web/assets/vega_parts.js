// Makes Vega from AMD modules. npm has one for all but the interpreter. Debian has one for each
// part, and those are joined as in Vega's own index.js, without maps, forces and trees.

/** @type {Map<string, {needs: string[], make: Function, exports?: object}>} */
const vegaParts = new Map();

/**
 * @param {string} name
 * @param {(define: Function) => void} code A module, which calls `define`.
 */
function addVegaPart(name, code) {
  /** @type {(needs: string[], make: Function) => void} */
  const define = (needs, make) => void vegaParts.set(name, {needs, make});
  code(Object.assign(define, {amd: true}));
}

/**
 * @param {string} name
 * @return {any} The module's exports.
 */
function vegaPart(name) {
  const part = vegaParts.get(name === 'vega-selections' ? 'vega-selection' : name) ||
    vegaParts.get('vega');
  if (!part) throw new Error(`${name} is missing`);
  if (!part.exports) {
    part.exports = {};
    part.make(...part.needs.map((need) => need === 'exports' ? part.exports : vegaPart(need)));
  }
  return part.exports;
}

function assembleVega() {
  if (vegaParts.has('vega')) return {...vegaPart('vega'), ...vegaPart('vega-interpreter')};
  const parts = (/** @type {string[]} */ names) => names.map((name) => vegaPart(`vega-${name}`));
  Object.assign(vegaPart('vega-dataflow').transforms,
      ...parts(['transforms', 'view-transforms', 'encode']));
  return Object.assign({}, ...parts(['statistics', 'scale', 'view', 'parser', 'interpreter']));
}
