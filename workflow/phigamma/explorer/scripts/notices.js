// What the reader must know about the figures shown: where they come from, and why one is missing.

import { setsOf, setTitle } from "./controls.js";
import { byId, element, howMany } from "./text.js";

const rowNoun = (model) => (model.limitStates.length > 1 ? "result" : "case");

function aboutSet(set) {
  const said = [];
  if (!set.onSliders) {
    const whose = set.kind === "current" ? "the current code" : set.name;
    said.push(`The sliders cannot state the factors of ${whose}. Its own designs are shown until a slider is moved.`);
  }
  if (set.borrowed.length) {
    const open = set.borrowed.join(", ");
    said.push(
      `${setTitle(set)} does not state all of ${open}. The rest is the current code's, or else the proposal's.`,
    );
  }
  return said;
}

function aboutGaps(model, { offCurve, withoutSize, count }, whose) {
  const among = `of ${howMany(count, rowNoun(model))}`;
  const said = [];
  if (offCurve) {
    const problem = `${offCurve} ${among} ${offCurve === 1 ? "is" : "are"} off the end of the solved curves`;
    said.push(`Under ${whose}, ${problem}. Nothing is extrapolated, so no mean is given. Run the study for these.`);
  }
  if (withoutSize)
    said.push(`Under ${whose}, no size passes the checks in ${withoutSize} ${among}, so no mean is given.`);
  return said;
}

export function showNotices({ calibration, choice }, summary, pinnedSummary, unused) {
  const { model, frozen } = calibration;
  const [set] = setsOf(calibration, choice).filter(({ kind }) => kind !== "proposed");
  const said = [
    ...(unused.length ? [`These parts of the address mean nothing here, and were not used: ${unused.join(", ")}`] : []),
    ...(frozen ? [`${frozen} So the factors cannot be moved, and only the named sets are shown.`] : []),
    ...aboutGaps(model, summary, "these factors"),
    ...(pinnedSummary ? aboutGaps(model, pinnedSummary, "the pinned factors") : []),
    ...(set ? aboutSet(set) : []),
  ];
  const list = byId("notices");
  // A screen reader speaks each change, so the same text is not put there twice.
  if (list.textContent !== said.join("")) list.replaceChildren(...said.map((text) => element("p", {}, text)));
}

export function showBasis({ model, rows }) {
  const noun = rowNoun(model);
  const source = model.curves
    ? "read from curves of β against size"
    : "read from those solved for the catalogue's rows";
  const said = [`Betas are ${source}, not solved again. Run the study to verify a set.`];
  if (rows.length < model.total) {
    said.push(`Shown is a weighted sample of ${rows.length.toLocaleString("en")} of ${howMany(model.total, noun)}.`);
    said.push("Its figures are estimates, and a lower β may lie outside it.");
  }
  if (model.noisy) said.push(`The betas of ${howMany(model.noisy, noun)} were sampled, and carry that noise.`);
  if (model.withoutCurve) said.push(`Left out for want of a finite β: ${howMany(model.withoutCurve, noun)}.`);
  byId("basis").textContent = said.join(" ");
}
