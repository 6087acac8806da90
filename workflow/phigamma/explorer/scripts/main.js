// The page: one state, from which everything is drawn again after each change.

import { addressOf, addressWriter, choiceOf, readAddress } from "./address.js";
import { Calibration } from "./calibration.js";
import { BetaChart, SpreadChart } from "./charts.js";
import { Controls, setsOf, setTitle } from "./controls.js";
import { showBasis, showNotices } from "./notices.js";
import { showCase, showFigures, showGoverning, showGroups, showLegend, showWorst } from "./panels.js";
import { summarise } from "./statistics.js";
import { byId } from "./text.js";
import { viewOf } from "./view.js";
import { factorsAsYaml } from "./yaml.js";

/** A function that works out its answer for each key once. */
function remembering(work, known = new Map()) {
  return (key) => {
    if (!known.has(key)) known.set(key, work(key));
    return known.get(key);
  };
}

class Explorer {
  constructor(models) {
    const named = remembering((name) => new Calibration(models.find((model) => model.name === name)));
    this.calibrations = { names: models.map(({ name }) => name), named };
    this.views = remembering(viewOf);
    this.designsOf = remembering(({ set, values }) => {
      const { calibration } = this.state;
      return set ? calibration.ofSet(set) : calibration.ofValues(values);
    }, new WeakMap());
    this.writeAddress = addressWriter();
    this.betaChart = new BetaChart(byId("beta-chart"), (row) => this.point(row));
    this.spreadChart = new SpreadChart(byId("spread-chart"));
    this.controls = new Controls(
      models.map(({ name, title }) => [name, title]),
      {
        open: (name) => this.open(name),
        change: (changes) => this.change(changes),
        move: (position, value) => this.change({ choice: { values: this.state.choice.values.with(position, value) } }),
        choose: (set) => this.choose(set),
        pin: () => this.change({ pinned: this.state.choice }),
        copy: () => this.copy(),
      },
    );
    byId("beta-chart").addEventListener("keydown", (event) => this.step(event));
    addEventListener("hashchange", () => this.load(location.hash));
    this.load(location.hash);
  }

  get view() {
    return this.views(this.state.calibration);
  }

  load(hash) {
    const { state, unused } = readAddress(hash, this.calibrations, this.views);
    const isAnother = state.calibration !== this.state?.calibration;
    Object.assign(this, { state, unused });
    if (isAnother) {
      this.pointed = null;
      this.controls.build(state.calibration, this.view);
      showBasis(state.calibration);
    }
    this.fitAxes();
    this.draw();
  }

  open(name) {
    this.load(new URLSearchParams({ calibration: name }).toString());
    this.change({});
  }

  choose(set) {
    this.fitAxes();
    this.change({ choice: choiceOf(set, this.state.calibration.frozen) });
  }

  change(changes) {
    Object.assign(this.state, changes);
    this.unused = [];
    this.draw();
    this.writeAddress(addressOf(this.state, this.view));
  }

  /** Lets the axes start again from the current and the proposed designs, so that both are seen on one scale. */
  fitAxes() {
    const { calibration } = this.state;
    const usual = calibration.model.sets.filter(({ kind }) => kind !== "published");
    const designs = usual.flatMap((set) => this.aimed(calibration.ofSet(set))).filter(({ applies }) => applies);
    this.betaChart.betas.forget();
    this.betaChart.betas.hold(designs.map(({ beta }) => beta));
    this.spreadChart.forget();
    this.spreadChart.margins.hold(designs.map(({ beta, target }) => beta - target));
  }

  aimed(designs) {
    const { calibration, target } = this.state;
    for (const design of designs) design.target = calibration.targetOf(design.row, target);
    return designs;
  }

  draw() {
    const { state, view } = this;
    const { calibration } = state;
    const designs = this.aimed(this.designsOf(state.choice));
    const pinned = state.pinned ? this.aimed(this.designsOf(state.pinned)) : [];
    const [summary, pinnedSummary] = [summarise(designs), state.pinned && summarise(pinned)];
    const [grouping, abscissa] = [view.groupings.get(state.group), view.abscissae.get(state.against)];
    const pinnedTitle = state.pinned && (setsOf(calibration, state.pinned).map(setTitle)[0] ?? "your factors");
    Object.assign(this, { designs, pinned });

    this.controls.show(state);
    showFigures(calibration, summary, pinnedSummary);
    showNotices(state, summary, pinnedSummary, this.unused);
    showLegend(grouping, designs, pinnedTitle);
    byId("abscissa").textContent = abscissa.title;
    this.betaChart.draw(designs, pinned, abscissa.x, grouping);
    this.spreadChart.draw(designs, pinned);
    showGroups(grouping, designs);
    showGoverning(calibration, designs);
    showWorst(calibration, designs, [state.group, state.against], (row) => this.point(row));
    this.point(this.pointed);
    byId("yaml").value = byId("copy").disabled ? "" : factorsAsYaml(calibration, state.choice.values);
    byId("copied").textContent = "";
  }

  point(row) {
    this.pointed = row;
    this.betaChart.circle(this.designs[row]);
    showCase(this.state.calibration, this.designs[row], this.pinned[row]);
  }

  /** The arrow keys go from case to case along the chart. */
  step(event) {
    const direction = { ArrowRight: 1, ArrowLeft: -1 }[event.key];
    const { x, drawn } = this.betaChart;
    if (!direction || drawn.length === 0) return;
    event.preventDefault();
    const rows = drawn.toSorted((a, b) => x[a.row] - x[b.row] || a.beta - b.beta).map(({ row }) => row);
    const here = rows.indexOf(this.pointed);
    this.point(rows.at(here < 0 ? Math.min(direction, 0) : (here + direction) % rows.length));
  }

  async copy() {
    const box = byId("yaml");
    box.hidden = false;
    box.rows = Math.min(box.value.split("\n").length + 1, 14);
    try {
      await navigator.clipboard.writeText(box.value);
      byId("copied").textContent = "Copied.";
    } catch {
      box.select();
      byId("copied").textContent = "The browser would not copy it. The text is selected: copy it yourself.";
    }
  }
}

new Explorer(JSON.parse(byId("calibrations").textContent));
