// Tables, on the page and as CSV.

const SHOWN_ROWS = 500;
const LONG_TEXT = 40; // Longer text may wrap anywhere.
const PHRASE = 20; // Longer text may wrap at its spaces.

/** @param {Cell} cell */
function cellText(cell) {
  if (typeof cell === 'boolean') return cell ? 'yes' : 'no';
  if (typeof cell !== 'number') return cell || '';
  return String(Math.abs(cell) >= 1e4 ? Math.round(cell) : Number(cell.toPrecision(4)));
}

/**
 * RFC 4180. As in the command line's CSV, text that a spreadsheet would run gets a leading '.
 * @param {Table} table
 */
function toCsv(table) {
  const field = (/** @type {Cell} */ cell) => {
    if (typeof cell !== 'string') return cell === null ? '' : String(cell);
    const text = /^\s*[=+\-@]/.test(cell) ? `'${cell}` : cell;
    return /[,;"\t\r\n]/.test(text) ? `"${text.replace(/"/g, '""')}"` : text;
  };
  return [table.columns, ...table.rows].map((row) => row.map(field).join(',') + '\n').join('');
}

/**
 * @param {Table} table
 * @return {Table} Without the columns that hold nothing.
 */
function withoutEmptyColumns({columns, rows}) {
  const used = columns.map((_, i) => rows.some((row) => row[i] !== null && row[i] !== ''));
  return {
    columns: columns.filter((_, i) => used[i]),
    rows: rows.map((row) => row.filter((_, i) => used[i])),
  };
}

/**
 * @param {TestResult[]} tests
 * @return {Table} A row for each, with a column for each measure.
 */
function testsTable(tests) {
  const names = [...new Set(tests.flatMap((test) => Object.keys(test.measures)))].sort();
  return {
    columns: ['test', 'mean score', 'sd', ...names],
    rows: tests.map(({label, mean, sd, measures}) =>
      [label, mean, sd, ...names.map((name) => name in measures ? measures[name] : null)]),
  };
}

/** A titled table that saves as CSV, and keeps its scroll position when its rows change. */
class TableBox {
  /** @param {(row: Cell[]) => string} [linkOf] Where a row's first cell leads. */
  constructor(linkOf) {
    this.linkOf = linkOf;
    this.caption = element('figcaption');
    this.table = element('table');
    this.note = element('p', 'faint');
    this.root =
      element('figure', '', this.caption, element('div', 'scroll', this.table), this.note);
    this.root.hidden = true;
    /** @type {Table} */
    this.data = {columns: [], rows: []};
  }

  /**
   * Shows nothing if there are neither rows nor a note.
   * @param {string} title
   * @param {Table} data
   * @param {string} note
   */
  show(title, data, note = '') {
    this.data = data;
    const {columns, rows} = data;
    this.root.hidden = rows.length === 0 && !note;
    fill(this.caption, [
      element('b', '', title), saveButton('CSV', `${fileName(title)}.csv`, () => toCsv(this.data)),
    ]);
    const kinds =
      columns.map((_, i) => rows.some((row) => typeof row[i] === 'number') ? 'number' : '');
    const line = (/** @type {Cell[]} */ row) => element('tr', '', ...row.map((cell, i) => {
      const text = cellText(cell);
      const short = text.length > PHRASE && text.includes(' ') ? 'phrase' : kinds[i];
      return element('td', text.length > LONG_TEXT ? 'long' : short,
          i === 0 && this.linkOf ? link(text, this.linkOf(row)) : text);
    }));
    fill(this.table, rows.length === 0 ? [] : [
      element('thead', '', element('tr', '', ...columns.map((c, i) => element('th', kinds[i], c)))),
      element('tbody', '', ...rows.slice(0, SHOWN_ROWS).map(line)),
    ]);
    const cut = rows.length > SHOWN_ROWS ? ` The first ${SHOWN_ROWS} rows; the CSV has all.` : '';
    fill(this.note, [note + cut]);
    return this;
  }
}
