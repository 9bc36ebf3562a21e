// What is shown of a variable, a finding, a wave, a set or a factor.
/* exported variableTable, cellTable, evidence, VIEWS */
/* global data, unpack, decode, shownName, findVariable, courseOf, numberText, wordsOf, element,
   figure, coursePanels, nearest, dataTable, link */

/** @typedef {{title: string, parts: (Node | string)[]}} View */

const waveOf = new Map(data.waves.flatMap((wave) => wave.members.map((k) => [k, wave.name])));

/** Each variable's factors. @type {{name: string, loading: number}[][]} */
const factorsOf = [];
for (const { name, members, loadings } of data.factors) {
  members.forEach((k, at) => (factorsOf[k] ??= []).push({ name, loading: unpack(loadings)[at] }));
}

/** @param {number} variable */
const axisOf = (variable) => data.axes[unpack(data.variables.axis)[variable]];

/** @param {string} name @param {number[]} rows @param {Column[]} more */
function variableTable(name, rows, more = []) {
  const { name: names, label } = data.variables;
  /** @type {Column[]} */
  const tests = data.terms.flatMap((term) => [
    { title: `${term.name}: size`, value: (k) => unpack(term.expected)[k] },
    { title: `${term.name}: adjusted p`, value: (k) => unpack(term.adjusted)[k] },
    { title: `${term.name}: p`, value: (k) => unpack(term.p)[k], unshown: true },
    { title: `${term.name}: estimate`, value: (k) => unpack(term.estimate)[k], unshown: true },
    { title: `${term.name}: contrast`, value: (k) => decode(term.contrast, k), unshown: true },
    {
      title: `${term.name}: at`,
      value: (k) => Number(decode(term.time, k) || NaN) || decode(term.time, k),
      unshown: true,
    },
  ]);
  return dataTable(name, rows, [
    { title: "variable", value: shownName, target: (k) => `variable=${names[k]}` },
    { title: "id", value: (k) => (label ? names[k] : ""), unshown: true },
    ...more,
    ...tests,
    {
      title: "wave",
      value: (k) => wordsOf(waveOf.get(k) ?? ""),
      target: (k) => `wave=${waveOf.get(k)}`,
    },
    {
      title: "factors",
      value: (k) => (factorsOf[k] ?? []).map((own) => own.name.slice(7)).join(", "),
    },
  ]);
}

/** A table of sets or factors. @param {"set" | "factor"} kind @param {VariableSet[]} items */
function cellTable(kind, items) {
  /** @param {number} k */
  const value = (k) => (kind === "factor" ? wordsOf(items[k].name) : items[k].name);
  return dataTable(
    `${kind}s`,
    [...items.keys()],
    [
      { title: kind, value, target: (k) => `${kind}=${items[k].name}` },
      ...Object.keys(items[0].cells).map((title) => ({
        title: wordsOf(title),
        value: (/** @type {number} */ k) => items[k].cells[title] ?? "",
      })),
    ],
  );
}

/** The single samples, if the page has them. @param {number} variable @param {Coded} groups */
function samplesOf(variable, groups) {
  const values = data.samples.values[variable];
  return [...(values ? unpack(values) : [])]
    .map((y, k) => {
      const note = data.samples.subject?.[k];
      return { x: unpack(data.samples.at)[k], y, group: unpack(groups.codes)[k], note };
    })
    .filter((point) => Number.isFinite(point.y + point.group));
}

/** @param {Point[]} points @param {Axis} axis @returns {Point[]} */
function onAxis(points, axis) {
  return axis.log
    ? points.map((point) => ({ ...point, y: Math.log(point.y + axis.least) }))
    : points;
}

/** Each group's mean around each of some places. @param {Point[]} points @param {number[]} places */
function plainMeans(points, places) {
  /** @type {Point[][]} */
  const bins = [];
  for (const point of points) {
    (bins[point.group * places.length + nearest(places, point.x)] ??= []).push(point);
  }
  return bins.filter(Boolean).map((bin) => ({
    x: bin.reduce((sum, point) => sum + point.x, 0) / bin.length,
    y: bin.reduce((sum, point) => sum + point.y, 0) / bin.length,
    group: bin[0].group,
  }));
}

/** The raw values of a finding's first variables. @param {Finding} finding @param {number} width */
function evidence(finding, width) {
  const shown = finding.named.slice(0, Math.min(Math.floor(width / 150), 5) || 1);
  const panels = shown.map((variable) => {
    const [axis, points] = [axisOf(variable), samplesOf(variable, finding.group)];
    const line = onAxis(plainMeans(points, finding.at), axis);
    return { title: shownName(variable), axis, line, points: onAxis(points, axis) };
  });
  const groups = { label: finding.label, names: finding.group.names };
  const svg = coursePanels(panels, groups, Math.min(width, 260 * shown.length), 125);
  return figure(svg, `Raw values of ${shown.map(shownName).join(", ")}`);
}

/** @param {Panel} panel @param {number} width */
function courseFigure(panel, width) {
  if (!data.courses) return "";
  const groups = { label: data.courses.label, names: data.courses.groups };
  return figure(coursePanels([panel], groups, Math.min(width, 620), 260), panel.title);
}

/**
 * The mean course of some variables, each about its own mean and over its own range.
 * @param {string} title @param {number[]} members @param {number} width @param {number[]} signs
 */
function meanFigure(title, members, width, signs = []) {
  const points = members.slice(0, 500).flatMap((variable, k) => {
    const course = courseOf(variable).filter((point) => Number.isFinite(point.y));
    const centre = course.reduce((sum, point) => sum + point.y, 0) / course.length;
    const span = data.courses ? unpack(data.courses.span)[variable] * (signs[k] ?? 1) : 1;
    return course.map((point) => ({ ...point, y: (point.y - centre) / span }));
  });
  const axis = { title: "Mean departure, over each one's range", log: false, least: 0 };
  const line = plainMeans(points, data.courses?.at ?? []);
  return courseFigure({ title, axis, line, points: [] }, width);
}

/** @param {string} name @param {number} width @returns {View | undefined} */
function variableView(name, width) {
  const found = findVariable(name)[0];
  if (!found?.exact) return undefined;
  const k = found.variable;
  const title = shownName(k);
  const points = onAxis(samplesOf(k, data.samples.group), axisOf(k));
  const tests = dataTable(
    `${title} tests`,
    [...data.terms.keys()],
    [
      { title: "test", value: (t) => data.terms[t].phrase },
      { title: "adjusted p", value: (t) => unpack(data.terms[t].adjusted)[k] },
      { title: "p", value: (t) => unpack(data.terms[t].p)[k] },
      { title: "largest effect", value: (t) => decode(data.terms[t].contrast, k) },
      { title: "at", value: (t) => decode(data.terms[t].time, k) },
      { title: "estimate", value: (t) => unpack(data.terms[t].estimate)[k] },
      { title: "size to expect", value: (t) => unpack(data.terms[t].expected)[k] },
    ],
  );
  const wave = waveOf.get(k);
  const factors = (factorsOf[k] ?? []).flatMap((own) => [
    " ",
    link(`factor=${own.name}`, wordsOf(own.name)),
    ` (loading ${numberText(own.loading)})`,
  ]);
  const id = data.variables.name[k];
  const note = `${id === title ? "" : `${id}. `}Lines are the model's means, with 95% intervals.`;
  return {
    title,
    parts: [
      element("p", { className: "note" }, note),
      courseFigure({ title, axis: axisOf(k), line: courseOf(k), points }, width),
      tests,
      element("p", {}, "Wave: ", wave ? link(`wave=${wave}`, wordsOf(wave)) : "none"),
      element("p", {}, "Factors:", ...(factors.length > 0 ? factors : [" none"])),
    ],
  };
}

/** @param {{name: string, members: number[]} | undefined} item @param {number} width */
function membersView(item, width, title = item?.name ?? "") {
  if (!item) return undefined;
  return {
    title,
    parts: [meanFigure(title, item.members, width), variableTable(title, item.members)],
  };
}

/** @param {string} name @param {number} width @returns {View | undefined} */
function factorView(name, width) {
  const factor = data.factors.find((own) => own.name === name);
  if (!factor) return undefined;
  const { members, size } = factor;
  const title = wordsOf(name);
  const loadings = new Map(members.map((k, at) => [k, unpack(factor.loadings)[at]]));
  const signs = [...loadings.values()].map(Math.sign);
  return {
    title,
    parts: [
      meanFigure(`${title}: its leading variables`, members.slice(0, 20), width, signs),
      members.length < size ? `The ${members.length} largest of ${size} loadings.` : "",
      variableTable(title, members, [{ title: "loading", value: (k) => loadings.get(k) ?? NaN }]),
    ],
  };
}

/** @type {Map<string, (name: string, width: number) => View | undefined>} */
const VIEWS = new Map([
  ["variable", variableView],
  ["factor", factorView],
  [
    "wave",
    (name, width) =>
      membersView(
        data.waves.find((own) => own.name === name),
        width,
        wordsOf(name),
      ),
  ],
  [
    "set",
    (name, width) =>
      membersView(
        data.sets.find((own) => own.name === name),
        width,
      ),
  ],
  [
    "finding",
    (number, width) => {
      const finding = data.findings[Number(number) - 1];
      if (!finding) return undefined;
      const members = variableTable(`finding ${number}`, finding.members);
      return { title: finding.headline, parts: [evidence(finding, width), members] };
    },
  ],
]);
