// The ways to look at a calibration's rows: what can form the groups, and what beta can be drawn against.

import { significant, withUnit } from "./text.js";

/** A cell of a case's column as text. */
export function cellText(column, row) {
  if (column.labels) return column.labels[row] || "none";
  const value = column.numbers[row];
  const digits = Number.isInteger(value) ? 9 : column.formsGroups ? 6 : 4; // groups must not look alike
  return value === null ? "none" : `${significant(value, digits)} ${column.unit}`.trim();
}

export function checkTitle(model, position) {
  const name = model.checkNames[position];
  if (name === undefined) return "a check of the current code";
  return /^\d+$/.test(name) ? `check ${name}` : name;
}

/** A grouping has a `title`, the `labels` of its groups, and gives the position of a design's group. */
function fixedGrouping(title, rows, labelOf) {
  const labels = [...new Set(rows.map(labelOf))];
  const positions = new Map(labels.map((label, position) => [label, position]));
  return { title, labels, groupOf: (design) => positions.get(labelOf(design.row)) };
}

function byColumn(column, rows) {
  const ordered = column.numbers ? rows.toSorted((a, b) => column.numbers[a] - column.numbers[b]) : rows;
  return fixedGrouping(column.name, ordered, (row) => cellText(column, row));
}

function groupingsOf({ model, rows }) {
  const found = new Map([["", { title: "nothing", labels: ["all cases"], groupOf: () => 0 }]]);
  for (const column of model.caseColumns) {
    if (column.formsGroups || (column.key === model.group && column.varies))
      found.set(column.key, byColumn(column, rows));
  }
  if (model.limitStates.length > 1) {
    const titleOf = (row) => model.limitStateTitles[model.limitState[row]];
    found.set("limit_state", fixedGrouping("limit state", rows, titleOf));
  }
  if (model.checkNames.length > 1) {
    const labels = [...model.checkNames, undefined].map((_, position) => checkTitle(model, position));
    const groupOf = (design) => (design.governing < 0 ? labels.length - 1 : design.governing);
    found.set("governing_check", { title: "governing check", labels, groupOf });
  }
  return found;
}

function abscissaeOf({ model }) {
  const found = new Map();
  for (const column of model.caseColumns) {
    const complete = column.numbers?.every((number) => number !== null);
    if (complete && column.varies)
      found.set(column.key, { title: withUnit(column.name, column.unit), x: column.numbers });
  }
  return found.set("case", { title: "case", x: model.cases });
}

export function viewOf(calibration) {
  const { model } = calibration;
  const [groupings, abscissae] = [groupingsOf(calibration), abscissaeOf(calibration)];
  const group = [model.group, "limit_state", ""].find((key) => groupings.has(key));
  const against = abscissae.has(model.parameter) ? model.parameter : [...abscissae.keys()][0];
  return { groupings, abscissae, group, against };
}
