// The page's data, as R/report-data.R writes them. Variables go by their positions.
/* exported data, unpack, decode, shownName, findVariable, courseOf, numberText, wordsOf */

/**
 * @typedef {{scale: string, bytes: number, low: number, step: number, steps: string}} Packed
 * @typedef {{names: string[], codes: Packed}} Coded
 * @typedef {{title: string, log: boolean, least: number}} Axis `least` stands in for a zero.
 * @typedef {{name: string, phrase: string, p: Packed, adjusted: Packed, estimate: Packed,
 *   expected: Packed, contrast: Coded, time: Coded}} Term
 * @typedef {Record<string, string | number | null>} Cells
 * @typedef {{name: string, cells: Cells, members: number[]}} VariableSet
 * @typedef {VariableSet & {size: number, loadings: Packed}} Factor
 * @typedef {{name: string, title: string, members: number[], label: ?string, groups: string[],
 *   group: number[], at: number[], estimate: number[]}} Wave
 * @typedef {{headline: string, named: number[], members: number[], label: ?string, group: Coded,
 *   at: number[]}} Finding
 * @typedef {{label: ?string, groups: string[], at: number[], low: (?number)[], span: Packed,
 *   estimate: Packed, margin: Packed}} Courses
 * @typedef {{at: Packed, group: Coded, label: ?string, subject: ?string[],
 *   values: Record<number, Packed | undefined>}} Samples
 * @typedef {{x: number, y: number, group: number, margin?: number, note?: string}} Point
 */

/**
 * @type {{variables: {name: string[], label: ?string[], axis: Packed}, axes: Axis[],
 *   time: {title: string, at: number[], text: string[]}, terms: Term[], factors: Factor[],
 *   waves: Wave[], sets: VariableSet[], samples: Samples, findings: Finding[], courses?: Courses}}
 */
const data = JSON.parse(document.getElementById("report-data")?.textContent ?? "");

/** @type {Map<Packed, Float64Array>} */
const unpacked = new Map();

/** The numbers, with NaN for those that are missing. @param {Packed} packed */
function unpack(packed) {
  let numbers = unpacked.get(packed);
  if (!numbers) {
    const { scale, bytes, low, step } = packed;
    const raw = atob(packed.steps);
    numbers = new Float64Array(raw.length / bytes).map((_, k) => {
      const steps = raw.charCodeAt(k * bytes) + (bytes > 1 ? 256 * raw.charCodeAt(2 * k + 1) : 0);
      const x = steps === 256 ** bytes - 1 ? NaN : low + steps * step;
      if (scale === "asinh") return Math.abs(x) < step ? 0 : Math.sinh(x) / 1e9;
      return scale === "log" ? Math.exp(x) : x;
    });
    unpacked.set(packed, numbers);
  }
  return numbers;
}

/** @param {Coded} coded @param {number} k */
function decode(coded, k) {
  return coded.names[unpack(coded.codes)[k]] ?? "";
}

/** @param {number} variable */
function shownName(variable) {
  return (data.variables.label ?? data.variables.name)[variable];
}

/**
 * The variables whose name or label holds the text, the closest first.
 * @param {string} text
 */
function findVariable(text) {
  const wanted = text.trim().toLowerCase();
  /** @param {string} name */
  const rank = (name) => {
    const plain = name.toLowerCase();
    const at = plain.indexOf(wanted);
    if (at < 0) return Infinity;
    // A view may stand before a label, and the variable's name after it.
    const rest = plain.slice(at + wanted.length);
    const whole = (at === 0 || plain[at - 1] === ":") && (rest === "" || rest.startsWith(" ("));
    return name === text ? 0 : (whole ? 1 : 1000 * (at > 0 ? 2 : 1)) + name.length;
  };
  return data.variables.name
    .map((name, variable) => ({ variable, rank: Math.min(rank(name), rank(shownName(variable))) }))
    .filter((found) => found.rank < Infinity)
    .sort((a, b) => a.rank - b.rank)
    .map((found) => ({ variable: found.variable, exact: found.rank < 1000 }));
}

/** A variable's mean in each group at each time. @param {number} variable @returns {Point[]} */
function courseOf(variable) {
  const courses = data.courses;
  if (!courses) return [];
  const span = unpack(courses.span)[variable];
  const first = variable * courses.groups.length * courses.at.length;
  return courses.groups.flatMap((_, group) =>
    courses.at.map((x, time) => {
      const k = first + group * courses.at.length + time;
      const y = (courses.low[variable] ?? NaN) + span * unpack(courses.estimate)[k];
      return { x, y, group, margin: span * unpack(courses.margin)[k] };
    }),
  );
}

/** @param {number} x @param {number} digits */
function numberText(x, digits = 2) {
  if (Number.isNaN(x)) return "";
  if (x !== 0 && Math.abs(x) < 1e-3) return x.toExponential(digits - 1);
  return String(Math.abs(x) >= 10 ** digits ? Math.round(x) : Number(x.toPrecision(digits)));
}

/** A name from R, such as "Wave_1", in words. @param {string} name */
function wordsOf(name) {
  return name.replaceAll("_", " ");
}
