// Elements and downloads. Text reaches a page only as text nodes, so no name can become markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {string} className
 * @param {...(Node|string)} children
 * @return {HTMLElementTagNameMap[Tag]}
 */
function element(tag, className = '', ...children) {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/**
 * @param {string} text
 * @param {string} fragment A place in this page, without its "#".
 */
function link(text, fragment) {
  return Object.assign(element('a', '', text), {href: `#${fragment}`});
}

/** @param {string} text Something that the reader must not miss. */
function notice(text) {
  return element('p', 'notice', text);
}

/**
 * A button that saves a file.
 * @param {string} label
 * @param {string} file
 * @param {() => string|Promise<string>} content
 */
function saveButton(label, file, content) {
  const button = element('button', '', label);
  button.title = `Save as ${file}`;
  button.onclick = async () => {
    const blob = new Blob([await content()], {type: 'application/octet-stream'});
    const href = URL.createObjectURL(blob);
    Object.assign(element('a'), {href, download: file}).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  };
  return button;
}

/**
 * @param {...(string|number)} words
 * @return {string} A name that is safe in any file system and shell.
 */
function fileName(...words) {
  return words.join(' ').toLowerCase().replace(/[^a-z0-9]+/g, ' ').trim().replace(/ /g, '-');
}

/**
 * @param {number} number
 * @param {string} noun
 * @return {string} "1 run", "2 runs".
 */
function count(number, noun) {
  return `${number.toLocaleString('en')} ${noun}${number === 1 ? '' : 's'}`;
}

/**
 * Sets an element's children, unless they are as they were: a refresh then keeps the reader's
 * selection.
 * @param {HTMLElement} parent
 * @param {(Node|string)[]} children
 */
function fill(parent, children) {
  const fresh = /** @type {HTMLElement} */ (parent.cloneNode());
  fresh.append(...children);
  if (!fresh.isEqualNode(parent)) parent.replaceChildren(...fresh.childNodes);
}
