// The headline figures, the tables, and the card of the case that is pointed at.

import { styleOf } from "./charts.js";
import { shares, summarise, worstOf } from "./statistics.js";
import { byId, element, fixed, percent, significant, withUnit } from "./text.js";
import { cellText, checkTitle } from "./view.js";

const WORST = 6;
const TELLING = 3; // columns that the table of worst cases has room for

const FIGURES = {
  "mean-beta": (summary) => fixed(summary.mean, 3),
  "mean-margin": (summary) => fixed(summary.meanMargin, 3, true),
  "lowest-beta": (summary) => fixed(summary.lowest, 3),
  miss: (summary) => fixed(summary.miss, 3),
  "below-target": (summary) => percent(summary.below, 0),
  material: (summary) => percent(summary.material, 1, true),
  cost: (summary) => significant(summary.cost),
};

export function showFigures(calibration, summary, pinned) {
  for (const [id, write] of Object.entries(FIGURES)) {
    byId(id).textContent = write(summary);
    byId(`${id}-pinned`).textContent = pinned ? `pinned ${write(pinned)}` : "";
  }
  const { hasOneTarget, model } = calibration;
  byId("figures").classList.toggle("several-targets", !hasOneTarget);
  byId("cost").closest("div").hidden = !model.cost;
  byId("material").closest("div").hidden = !model.material;
  byId("measure").textContent = `Change in ${model.measure}`;
  byId("deviation").textContent = `standard deviation ${fixed(summary.deviation, 2)}`;
}

function fillTable(id, headings, rows, texts = 1) {
  const className = (position) => (position < texts ? "" : "number");
  const cells = (tag, contents) =>
    contents.map((content, position) => element(tag, { className: className(position) }, ...[content].flat()));
  const body = rows.map((contents) => element("tr", {}, ...cells("td", contents)));
  const head = element("thead", {}, element("tr", {}, ...cells("th", headings)));
  byId(id).replaceChildren(head, element("tbody", {}, ...body));
  return body;
}

function swatch(group) {
  const { colour, character } = styleOf(group);
  const made = element("span", { className: "swatch", ariaHidden: "true" }, character);
  made.style.color = colour;
  return made;
}

/** The designs of each group that has any. */
function membersOf(grouping, designs) {
  const members = grouping.labels.map(() => []);
  for (const design of designs.filter(({ applies }) => applies)) members[grouping.groupOf(design)].push(design);
  return members.map((own, group) => ({ own, group, label: grouping.labels[group] })).filter(({ own }) => own.length);
}

export function showLegend(grouping, designs, pinnedTitle) {
  const entry = (mark, label) => element("li", {}, mark, label);
  const sign = (text) => element("span", { className: "swatch", ariaHidden: "true" }, text);
  const groups = grouping.labels.length > 1 ? membersOf(grouping, designs) : [];
  const entries = groups.map(({ group, label }) => entry(swatch(group), label));
  entries.push(entry(sign("╌"), "target"));
  if (pinnedTitle) entries.push(entry(sign("○"), `pinned: ${pinnedTitle}`));
  byId("legend").replaceChildren(...entries);
}

export function showGroups(grouping, designs) {
  byId("groups").closest("section").hidden = grouping.labels.length < 2;
  const rows = membersOf(grouping, designs).map(({ own, group, label }) => {
    const summary = summarise(own);
    const targets = own.map(({ target }) => target);
    const [low, high] = [Math.min(...targets), Math.max(...targets)];
    const one = high - low < 0.005;
    const target = one ? fixed(low) : `${fixed(low)} to ${fixed(high)}`;
    const betas = [fixed(one ? summary.mean : NaN), fixed(summary.lowest), fixed(summary.miss)];
    return [[swatch(group), label], target, ...betas, percent(summary.below, 0), percent(summary.material, 1, true)];
  });
  fillTable("groups", [grouping.title, "target", "mean β", "lowest", "miss", "below", "change"], rows);
}

export function showGoverning({ model }, designs) {
  const once = (each) => each.materialWeight; // a member has one size, however many limit states it has
  const checkOf = ({ size, governing }) => (Number.isNaN(size) ? null : governing);
  const found = [...shares(designs.filter(once), checkOf, once)];
  const rows = found
    .sort(([a], [b]) => (a ?? Infinity) - (b ?? Infinity))
    .map(([check, share]) => {
      const bar = element("span", { className: "bar" });
      bar.style.width = `${100 * share}%`;
      const title = check === null ? "no size passes" : checkTitle(model, check);
      return [[title, element("span", { className: "note" }, model.checkTexts[check] ?? "")], bar, percent(share, 0)];
    });
  fillTable("governing", ["check", "", "share"], rows, 2);
}

/** `onPoint` is told the row that the pointer is over, or that has the focus. */
export function showWorst({ model }, designs, leading, onPoint) {
  const varied = model.caseColumns.filter(({ varies }) => varies);
  const first = varied.filter(({ key }) => leading.includes(key));
  const columns = [...new Set([...first, ...varied])].slice(0, TELLING);
  const states = model.limitStates.length > 1;
  const worst = worstOf(designs, WORST);
  const rows = worst.map(({ row, beta, target }) => [
    String(model.cases[row]),
    ...(states ? [model.limitStateTitles[model.limitState[row]]] : []),
    ...columns.map((column) => cellText(column, row)),
    fixed(beta),
    fixed(beta - target, 2, true),
  ]);
  const headings = ["case", ...(states ? ["limit state"] : []), ...columns.map(({ name }) => name), "β", "less target"];
  fillTable("worst", headings, rows, headings.length - 2).forEach((line, position) => {
    line.tabIndex = 0;
    for (const event of ["pointerenter", "focus"]) line.addEventListener(event, () => onPoint(worst[position].row));
  });
}

function betaText({ size, beta, applies }) {
  if (Number.isNaN(size)) return "no size passes";
  if (!applies) return "the limit state does not apply";
  return Number.isNaN(beta) ? "off the end of its curve" : fixed(beta, 3);
}

export function showCase({ model }, design, pinned) {
  byId("case-hint").hidden = Boolean(design);
  if (!design) return byId("case").replaceChildren();
  const { row } = design;
  const { name, unit, scale } = model.sizeColumn;
  const entries = [
    ["case", String(model.cases[row])],
    ...(model.limitStates.length > 1 ? [["limit state", model.limitStateTitles[model.limitState[row]]]] : []),
    ["β", betaText(design)],
    ...(pinned ? [["β, pinned", betaText(pinned)]] : []),
    ["target", fixed(design.target)],
    [withUnit(name, unit), `${significant(design.size * scale)} (now ${significant(model.size[row] * scale)})`],
    ["governed by", checkTitle(model, design.governing)],
    ...model.caseColumns.map((column) => [column.name, cellText(column, row)]),
  ];
  const entry = ([term, value]) => element("div", {}, element("dt", {}, term), element("dd", {}, value));
  byId("case").replaceChildren(...entries.map(entry));
}
