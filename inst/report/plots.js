// Plots over time, as SVG. Text is only ever set as text, never as markup.
/* exported element, figure, coursePanels, wavesPicture, designPicture, saveFile */
/* global data, unpack, numberText, wordsOf */

/**
 * @typedef {{title: string, axis: Axis, line: Point[], points: Point[]}} Panel
 * @typedef {{label: ?string, names: string[]}} Groups
 * @typedef {{left: number, top: number, width: number, height: number}} Box
 */

// Okabe and Ito's colours, which people with colour blindness can tell apart.
const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"];

/** @param {number} group */
const colourOf = (group) => COLOURS[group] ?? `hsl(${(group * 137) % 360} 60% 40%)`;

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag @param {Record<string, unknown>} properties
 * @param {(Node | string)[]} children
 */
function element(tag, properties = {}, ...children) {
  const node = document.createElement(tag);
  Object.assign(node, properties);
  node.append(...children);
  return node;
}

/**
 * @param {?Element} parent @param {string} tag
 * @param {Record<string, string | number>} attributes
 */
function shape(parent, tag, attributes, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) {
    node.setAttribute(name, typeof value === "number" ? String(+value.toFixed(2)) : value);
  }
  node.textContent = text;
  parent?.append(node);
  return node;
}

/** @param {string} text @param {number} most */
const shorten = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}\u2026` : text);

/** @param {string} name @param {string} type @param {string} content */
function saveFile(name, type, content) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  element("a", { href, download: name.replace(/[^\p{L}\p{N}.-]+/gu, "_") }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/** A plot with its button. @param {Element} svg @param {string} description */
function figure(svg, description) {
  svg.setAttribute("aria-label", description);
  const file = `${description.slice(0, 60)}.svg`;
  const onclick = () => saveFile(file, "image/svg+xml", new XMLSerializer().serializeToString(svg));
  return element("figure", {}, svg, element("button", { onclick }, "Save as SVG"));
}

/**
 * A canvas with the time's title and the legend under its plots.
 * @param {number} width @param {number} height @param {Groups} groups @param {Point[]} points
 */
function canvas(width, height, groups, points) {
  const font = { "font-family": "system-ui, sans-serif", "font-size": 11, fill: "#333" };
  const svg = shape(null, "svg", { role: "img", ...font });
  shape(svg, "text", { x: width / 2, y: height + 12, "text-anchor": "middle" }, data.time.title);
  let y = height + 12;
  if (groups.label) {
    const title = `${shorten(groups.label, 20)}:`;
    shape(svg, "text", { x: 4, y: (y += 15) }, title);
    let x = 12 + 6.4 * title.length;
    for (const group of [...new Set(points.map((point) => point.group))].sort((a, b) => a - b)) {
      const name = shorten(groups.names[group], 24);
      if (x + 6.4 * name.length + 18 > width) [x, y] = [4, y + 14];
      shape(svg, "rect", { x, y: y - 6, width: 13, height: 4, fill: colourOf(group) });
      shape(svg, "text", { x: x + 17, y }, name);
      x += 28 + 6.4 * name.length;
    }
  }
  svg.setAttribute("viewBox", `0 0 ${width} ${y + 5}`);
  svg.setAttribute("width", String(width));
  return svg;
}

/** @param {Box} box @param {number} x */
const across = (box, x) => box.left + 4 + x * (box.width - 8);

/** Labels as many times as fit. @param {Element} svg @param {Box} box */
function drawTimes(svg, box) {
  const y = box.top + box.height;
  shape(svg, "path", { d: `M${box.left} ${y}h${box.width}`, stroke: "#999" });
  let free = -Infinity;
  data.time.at.forEach((at, k) => {
    const [x, half] = [across(box, at), 3 * data.time.text[k].length];
    shape(svg, "path", { d: `M${x} ${y}v3`, stroke: "#999" });
    if (x - half < free) return;
    shape(
      svg,
      "text",
      { x, y: y + 13, "text-anchor": "middle", "font-size": 10 },
      data.time.text[k],
    );
    free = x + half + 5;
  });
}

/** Round values between two. @param {number} low @param {number} high @param {boolean} log */
function ticks(low, high, log) {
  const few = [0, 1, 2, 3, 4, 5, 6];
  const [from, to] = log ? [Math.exp(low), Math.exp(high)] : [low, high];
  /** @param {number[]} values */
  const inside = (values) => values.filter((x) => x >= from && x <= to);
  if (log && high - low > 2) {
    const stride = Math.ceil((high - low) / Math.LN10 / 5);
    const powers = few.map((k) => 10 ** (Math.floor(low / Math.LN10) + k * stride));
    return inside(high - low > 5.5 ? powers : powers.flatMap((x) => [x, 3 * x]));
  }
  const power = 10 ** Math.floor(Math.log10((to - from) / 5));
  const step = power * ([1, 2, 5].find((k) => (to - from) / (k * power) <= 5.5) ?? 10);
  return inside(few.map((k) => (Math.ceil(from / step) + k) * step));
}

/** @param {number} x */
function tickText(x) {
  const [unit, mark] = Math.abs(x) >= 1e6 ? [1e6, "M"] : Math.abs(x) >= 1e4 ? [1e3, "k"] : [1, ""];
  return x !== 0 && Math.abs(x) < 1e-3 ? numberText(x, 1) : `${+(x / unit).toPrecision(5)}${mark}`;
}

/**
 * Each group's line, and its band if it has margins.
 * @param {Element} svg @param {Box} box @param {Point[]} line @param {(y: number) => number} up
 */
function drawLines(svg, box, line, up) {
  for (const group of new Set(line.map((point) => point.group))) {
    const own = line.filter((point) => point.group === group);
    /** @param {number} side */
    const edge = (side) =>
      own.map(
        (p) => `${across(box, p.x).toFixed(1)},${up(p.y + side * (p.margin ?? 0)).toFixed(1)}`,
      );
    const colour = colourOf(group);
    if (own[0].margin) {
      const points = [...edge(1), ...edge(-1).reverse()].join(" ");
      shape(svg, "polygon", {
        points,
        fill: colour,
        stroke: colour,
        "stroke-width": 3,
        opacity: 0.15,
      });
    }
    shape(svg, "polyline", {
      points: edge(0).join(" "),
      fill: "none",
      stroke: colour,
      "stroke-width": 2,
    });
    for (const p of own)
      shape(svg, "circle", { cx: across(box, p.x), cy: up(p.y), r: 1.8, fill: colour });
  }
}

/** @param {Element} svg @param {Box} box @param {Panel} panel @param {number} nGroups */
function drawPanel(svg, box, panel, nGroups) {
  const line = panel.line.filter((point) => Number.isFinite(point.y));
  const all = [...line, ...panel.points];
  const title = shorten(panel.title, Math.floor(box.width / 6.5) + 3);
  const middle = { "text-anchor": "middle", "font-weight": 600 };
  shape(svg, "text", { x: box.left + box.width / 2, y: box.top - 6, ...middle }, title);
  drawTimes(svg, box);
  if (all.length === 0) return;
  const low = Math.min(...all.map((point) => point.y - (point.margin ?? 0)));
  const high = Math.max(low + 1e-9, ...all.map((point) => point.y + (point.margin ?? 0)));
  /** @param {number} y */
  const up = (y) => box.top + 3 + (box.height - 8) * ((high - y) / (high - low));
  for (const tick of ticks(low, high, panel.axis.log)) {
    const y = up(panel.axis.log ? Math.log(tick) : tick);
    shape(svg, "path", { d: `M${box.left} ${y}h${box.width}`, stroke: "#eee" });
    const place = { x: box.left - 3, y: y + 3, "text-anchor": "end", "font-size": 10 };
    shape(svg, "text", place, tickText(tick));
  }
  const opacity = Math.min(0.45, 60 / panel.points.length + 0.08);
  const stride = Math.ceil(panel.points.length / 600);
  for (const point of panel.points.filter((_, k) => k % stride === 0)) {
    const cx = across(box, point.x) + (5 * (point.group - (nGroups - 1) / 2)) / nGroups;
    const dot = shape(svg, "circle", {
      cx,
      cy: up(point.y),
      r: 1.8,
      fill: colourOf(point.group),
      opacity,
    });
    if (point.note) shape(dot, "title", {}, point.note);
  }
  drawLines(svg, box, line, up);
}

/**
 * Panels side by side, which share an axis title.
 * @param {Panel[]} panels @param {Groups} groups @param {number} width @param {number} height
 */
function coursePanels(panels, groups, width, height) {
  const drawn = panels.flatMap((panel) => panel.line).filter((point) => Number.isFinite(point.y));
  const svg = canvas(width, height, groups, drawn);
  const turned = { transform: `translate(9 ${height / 2}) rotate(-90)`, "text-anchor": "middle" };
  shape(svg, "text", { ...turned, "font-size": 10 }, panels[0].axis.title);
  const each = (width - 20) / panels.length;
  panels.forEach((panel, k) => {
    const box = { left: 46 + k * each, top: 18, width: each - 36, height: height - 34 };
    drawPanel(svg, box, panel, groups.names.length);
  });
  return svg;
}

/** A row per wave, in the order of time, each on a scale of its own. @param {number} width */
function wavesPicture(width) {
  const row = Math.min(70, 400 / data.waves.length);
  const height = 22 + row * data.waves.length + 16;
  const lines = data.waves.map((wave) =>
    wave.at.map((x, k) => ({ x, y: wave.estimate[k], group: wave.group[k] })),
  );
  const groups = { label: data.waves[0].label, names: data.waves[0].groups };
  const svg = canvas(width, height, groups, lines.flat());
  const title = "Waves: mean change, each on its own scale";
  shape(svg, "text", { x: 0, y: 12, "font-weight": 600 }, title);
  const left = Math.round(0.46 * width);
  data.waves.forEach((wave, k) => {
    const box = { left, top: 24 + k * row, width: width - left - 8, height: row - 7 };
    const [low, high] = [Math.min(0, ...wave.estimate), Math.max(0, ...wave.estimate)];
    /** @param {number} y */
    const up = (y) => box.top + (box.height * (high - y)) / (high - low || 1);
    shape(svg, "path", { d: `M0 ${box.top - 3}h${width}`, stroke: "#e4e4e4" });
    const link = shape(svg, "a", { href: `#wave=${wave.name}` });
    const y = box.top + box.height / 2;
    shape(link, "text", { x: 0, y, fill: "#005a8c" }, shorten(wave.title, Math.floor(left / 6.8)));
    const size = `${wordsOf(wave.name)}, ${wave.members.length.toLocaleString("en")} variables`;
    shape(link, "text", { x: 0, y: y + 12, fill: "#666", "font-size": 10 }, size);
    shape(svg, "path", {
      d: `M${left} ${up(0)}h${box.width}`,
      stroke: "#bbb",
      "stroke-dasharray": "2 2",
    });
    drawLines(svg, box, lines[k], up);
  });
  drawTimes(svg, { left, top: 0, width: width - left - 8, height: height - 16 });
  svg.setAttribute("role", "group");
  return svg;
}

/** The number of samples nearest to each time. @param {number} width */
function designPicture(width) {
  const { at, group, label } = data.samples;
  const line = group.names.flatMap((_, k) => data.time.at.map((x) => ({ x, y: 0, group: k })));
  unpack(at).forEach((x, k) => {
    const point = line[unpack(group.codes)[k] * data.time.at.length + nearest(data.time.at, x)];
    if (point) point.y += 1;
  });
  const axis = { title: "Samples", log: false, least: 0 };
  const panel = { title: "Samples near each time", axis, line, points: [] };
  return coursePanels([panel], { label, names: group.names }, width, 150);
}

/** The position of the place that is nearest to `x`. @param {number[]} places @param {number} x */
function nearest(places, x) {
  return places.reduce(
    (best, at, k) => (Math.abs(at - x) < Math.abs(places[best] - x) ? k : best),
    0,
  );
}
