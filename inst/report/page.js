// Fills the page's slots, and opens what its address names, such as #variable=IL6.
/* global data, unpack, shownName, findVariable, element, figure, wavesPicture, designPicture, link,
   variableTable, cellTable, evidence, VIEWS */

function searchBox() {
  const hint = "Look up a variable";
  const input = element("input", { type: "search", placeholder: hint, ariaLabel: hint });
  const list = element("ul", { className: "found", ariaLive: "polite" });
  input.oninput = () => {
    const found = input.value.trim() ? findVariable(input.value).slice(0, 8) : undefined;
    const items = found?.map(({ variable }) =>
      link(`variable=${data.variables.name[variable]}`, shownName(variable)),
    );
    const shown = items?.length === 0 ? ["No fitted variable has that name."] : (items ?? []);
    list.replaceChildren(...shown.map((item) => element("li", {}, item)));
  };
  const form = element("form", { role: "search" }, input, list);
  form.onsubmit = (event) => {
    event.preventDefault();
    list.querySelector("a")?.click();
  };
  window.addEventListener("hashchange", () => list.replaceChildren());
  return form;
}

function allVariables() {
  const p = data.terms.map((term) => unpack(term.p));
  const least = data.variables.name.map((_, k) => Math.min(1, ...p.map((own) => own[k] || 1)));
  return variableTable(
    "variables",
    [...least.keys()].sort((a, b) => least[a] - least[b]),
  );
}

/** @type {Record<string, (width: number, number: number) => Node>} */
const PARTS = {
  search: searchBox,
  evidence: (width, number) => evidence(data.findings[number - 1], width),
  waves: (width) => figure(wavesPicture(width), "The waves in order of time"),
  variables: allVariables,
  sets: () => cellTable("set", data.sets),
  factors: () => cellTable("factor", data.factors),
  design: (width) => figure(designPicture(Math.min(width, 520)), "Samples near each time"),
};

const dialog = element("dialog");
document.body.append(dialog);
dialog.setAttribute("aria-labelledby", "opened");
dialog.addEventListener("click", (event) => event.target === dialog && dialog.close());
// So that the same link opens it again.
dialog.onclose = () => dialog.open || history.replaceState(null, "", location.href.split("#")[0]);

function openAddress() {
  // In a name, "+" is a plus.
  const [kind, name] =
    [...new URLSearchParams(location.hash.slice(1).replaceAll("+", "%2B"))][0] ?? [];
  const open = VIEWS.get(kind);
  if (!open) return dialog.close();
  const view = open(name, Math.min(document.documentElement.clientWidth - 50, 860));
  const close = element("button", { onclick: () => dialog.close(), autofocus: true }, "Close");
  const title = element(
    "h2",
    { id: "opened" },
    view?.title ?? `This report has no ${kind} ${name}`,
  );
  dialog.replaceChildren(
    element("div", {}, element("header", {}, title, close), ...(view?.parts ?? [])),
  );
  if (!dialog.open) dialog.showModal();
  close.focus();
}

document.body.classList.add("drawn");
const slots = [...document.querySelectorAll("div")].filter((slot) => slot.dataset.part);
const widths = slots.map((slot) => Math.max(slot.clientWidth, 280));
slots.forEach((slot, k) => {
  slot.replaceChildren(PARTS[slot.dataset.part ?? ""](widths[k], Number(slot.dataset.number)));
});
window.addEventListener("hashchange", openAddress);
openAddress();
