// Tables that sort, filter and save.
/* exported dataTable, link */
/* global element, numberText, saveFile */

/**
 * A column gives each row's value. One with a `target` links to what that names.
 * @typedef {{title: string, value: (row: number) => string | number,
 *   target?: (row: number) => string, unshown?: boolean}} Column
 */

const PAGE_ROWS = 15;
const MONTHS =
  "(jan|feb|mar|apr|may|jun|jul|aug|sept?|oct|nov|dec)(uary|ruary|ch|il|e|y|ust|o?e?m?ber)?";
const NO_TEXT = new RegExp(
  "^\\s*([-=+@]|(true|false)$|[(.$]?[0-9][-+0-9.,/:e%) ]*$|" +
    `[-0-9./ ]*${MONTHS}[-0-9./ ]+$|[0-9][-0-9./ ]*${MONTHS}$)`,
  "i",
);

/** @param {string} target Such as "wave=Wave_1". @param {string} text */
function link(target, text) {
  const at = target.indexOf("=") + 1;
  return element(
    "a",
    { href: `#${target.slice(0, at)}${encodeURIComponent(target.slice(at))}` },
    text,
  );
}

/**
 * A spreadsheet would run some names as formulas, and turn others into numbers or dates.
 * @param {string | number} value
 */
function csvCell(value) {
  if (typeof value === "number") return numberText(value, 3);
  const text = NO_TEXT.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

/** @param {string | number} value */
const isBlank = (value) => value === "" || Number.isNaN(value);

/** Blanks come last either way. @param {number[]} rows @param {Column} column @param {number} way */
function sorted(rows, column, way) {
  const collator = new Intl.Collator("en", { numeric: true });
  return rows
    .map((row) => ({ row, value: column.value(row) }))
    .sort(({ value: a }, { value: b }) => {
      if (isBlank(a) || isBlank(b)) return Number(isBlank(a)) - Number(isBlank(b));
      return way * (typeof a === "number" ? a - Number(b) : collator.compare(a, String(b)));
    })
    .map(({ row }) => row);
}

/** @param {Column[]} columns @param {number} row */
function tableRow(columns, row) {
  const cells = columns.map((column) => {
    const value = column.value(row);
    if (typeof value === "number") return element("td", { className: "number" }, numberText(value));
    return element("td", {}, column.target && value ? link(column.target(row), value) : value);
  });
  const opens = cells[0].querySelector("a");
  const tr = element("tr", { className: opens ? "opens" : "" }, ...cells);
  tr.onclick = (event) => event.target instanceof HTMLAnchorElement || opens?.click();
  return tr;
}

/** Empty columns are left out. @param {string} name @param {number[]} rows @param {Column[]} given */
function dataTable(name, rows, given) {
  const all = given.filter((column) => rows.some((row) => !isBlank(column.value(row))));
  const columns = all.filter((column) => !column.unshown);
  const texts = all.filter((column) => typeof column.value(rows[0]) === "string");
  const body = element("tbody");
  const count = element("span", { className: "note", role: "status" });
  const more = element("button", {}, "Show more");
  const filter = element("input", {
    type: "search",
    placeholder: "Filter",
    ariaLabel: `Filter ${name}`,
  });
  let [ordered, kept, nShown] = [rows, rows, PAGE_ROWS];
  const show = () => {
    const wanted = filter.value.trim().toLowerCase();
    /** @param {number} row */
    const fits = (row) =>
      texts.some((own) => String(own.value(row)).toLowerCase().includes(wanted));
    kept = wanted ? ordered.filter(fits) : ordered;
    body.replaceChildren(...kept.slice(0, nShown).map((row) => tableRow(columns, row)));
    count.textContent = `${body.children.length} of ${kept.length.toLocaleString("en")}`;
    more.hidden = kept.length <= nShown;
  };
  const heads = columns.map((column) => {
    const head = element("th", { scope: "col", className: texts.includes(column) ? "" : "number" });
    const onclick = () => {
      const way = head.ariaSort === "ascending" ? "descending" : "ascending";
      for (const other of heads) other.ariaSort = other === head ? way : null;
      ordered = sorted(rows, column, way === "ascending" ? 1 : -1);
      show();
    };
    head.append(element("button", { onclick }, column.title));
    return head;
  });
  const save = () => {
    const lines = [
      all.map((own) => own.title),
      ...kept.map((row) => all.map((own) => own.value(row))),
    ];
    // The mark at the start tells a spreadsheet that it is UTF-8.
    const text = lines.map((line) => `${line.map(csvCell).join(",")}\n`).join("");
    saveFile(`${name}.csv`, "text/csv", `\ufeff${text}`);
  };
  filter.hidden = rows.length < 6;
  filter.oninput = show;
  more.onclick = () => {
    nShown += 5 * PAGE_ROWS;
    show();
  };
  show();
  const table = element("table", {}, element("thead", {}, element("tr", {}, ...heads)), body);
  return element(
    "div",
    {},
    element(
      "div",
      { className: "tools" },
      filter,
      element("button", { onclick: save }, "Save as CSV"),
    ),
    element("div", { className: "scroll" }, table),
    element("div", { className: "tools" }, count, more),
  );
}
