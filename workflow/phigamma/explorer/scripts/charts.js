// The two charts, drawn by BokehJS. Their titles and legends are HTML, so no user's text goes to the library.

import { counted, shares } from "./statistics.js";

// Okabe and Ito's colours, as in the report.
const COLOURS = ["#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9", "#000000", "#8C8C8C"];
const MARKERS = { circle: "●", square: "■", triangle: "▲", diamond: "◆", inverted_triangle: "▼" };
const [INK, PINNED] = ["#22272E", "#7B838C"];
const NEAR = 30; // pixels from the pointer
const BINS = 24;

/** The colour and the marker of a group, with the character that stands for that marker in a legend. */
export function styleOf(group) {
  const [marker, character] = Object.entries(MARKERS)[group % Object.keys(MARKERS).length];
  return { colour: COLOURS[group % COLOURS.length], marker, character };
}

const field = (name) => ({ field: name });
const sourceOf = (...names) =>
  new Bokeh.ColumnDataSource({ data: Object.fromEntries(names.map((name) => [name, []])) });

/** Gives a source new data, unless it has the same: each change costs the library a pass over its glyphs. */
function show(source, data) {
  const held = source.data;
  const same = ([name, values]) =>
    values.length === held[name].length && values.every((value, at) => value === held[name][at]);
  if (!Object.entries(data).every(same)) source.data = data;
}

function emptyPlot(host) {
  const range = () => new Bokeh.Range1d({ start: 0, end: 1 });
  const plot = Bokeh.Plotting.figure({
    tools: [],
    toolbar_location: null,
    sizing_mode: "stretch_both",
    x_range: range(),
    y_range: range(),
    min_border_left: 48,
    min_border_right: 16,
    outline_line_color: null,
  });
  const font = getComputedStyle(host);
  for (const axis of [plot.xaxis, plot.yaxis]) {
    axis.major_label_text_font = font.fontFamily;
    axis.major_label_text_font_size = font.fontSize;
    axis.major_label_text_color = INK;
    axis.minor_tick_line_color = null;
    axis.major_tick_line_color = "#AEB4BB";
    axis.axis_line_color = "#AEB4BB";
  }
  plot.grid.grid_line_color = "#E6E8EB";
  return plot;
}

function extent(values) {
  const finite = values.filter(Number.isFinite);
  return [finite.reduce((a, b) => Math.min(a, b), Infinity), finite.reduce((a, b) => Math.max(a, b), -Infinity)];
}

/** An axis that holds still while a slider moves, so that the points are seen to move. It widens when it must. */
class SteadyRange {
  constructor(range, unit) {
    Object.assign(this, { range, unit });
    this.forget();
  }

  forget() {
    this.ends = [Infinity, -Infinity];
  }

  hold(values) {
    const [low, high] = extent(values);
    const { unit, ends } = this;
    ends[0] = Math.min(ends[0], unit * Math.floor(low / unit - 0.1));
    ends[1] = Math.max(ends[1], unit * Math.ceil(high / unit + 0.1));
    if (ends[0] < ends[1]) this.range.setv({ start: ends[0], end: ends[1] });
  }
}

/** Beta of each design against a column. `onPoint` is told the row under the pointer. */
export class BetaChart {
  constructor(host, onPoint) {
    this.plot = emptyPlot(host);
    this.betas = new SteadyRange(this.plot.y_range, 0.5);
    this.targets = sourceOf("left", "right", "y");
    this.pinned = sourceOf("x", "y", "size");
    this.points = sourceOf("x", "y", "size", "colour", "marker", "alpha");
    this.ring = sourceOf("x", "y");
    const at = { x: field("x"), y: field("y") };
    const ends = { x0: field("left"), x1: field("right"), y0: field("y"), y1: field("y") };
    this.plot.scatter({ ...at, source: this.pinned, size: field("size"), fill_color: null, line_color: PINNED });
    const look = { size: field("size"), marker: field("marker"), fill_color: field("colour"), line_color: null };
    this.plot.scatter({ ...at, ...look, source: this.points, fill_alpha: field("alpha") });
    this.plot.segment({ ...ends, source: this.targets, line_color: INK, line_width: 2, line_dash: "dashed" });
    this.plot.scatter({ ...at, source: this.ring, size: 22, fill_color: null, line_color: INK, line_width: 2 });
    Bokeh.Plotting.show(this.plot, host).then((view) => {
      const point = (event) => {
        const row = this.nearest(view, event);
        if (row !== undefined) onPoint(row);
      };
      host.addEventListener("pointermove", point);
      host.addEventListener("pointerdown", point);
    });
  }

  nearest(view, event) {
    const corner = view.el.getBoundingClientRect();
    const { x_scale: across, y_scale: up } = view.frame;
    let found = { distance: NEAR };
    for (const { row, beta } of this.drawn) {
      const right = across.compute(this.x[row]) - (event.clientX - corner.left);
      const distance = Math.hypot(right, up.compute(beta) - (event.clientY - corner.top));
      if (distance < found.distance) found = { row, distance };
    }
    return found.row;
  }

  /** A line for each target, if they are few, and otherwise a dash at each design. */
  drawTargets(designs, left, right) {
    const levels = [...new Set(designs.map(({ target }) => Number(target.toFixed(3))))];
    const dash = (right - left) / 200;
    const few = levels.length <= 8;
    show(this.targets, {
      left: few ? levels.map(() => left) : designs.map(({ row }) => this.x[row] - dash),
      right: few ? levels.map(() => right) : designs.map(({ row }) => this.x[row] + dash),
      y: few ? levels : designs.map(({ target }) => target),
    });
  }

  draw(designs, pinned, x, grouping) {
    const visible = (each) => each.applies && Number.isFinite(each.beta);
    const [now, before] = [designs.filter(visible), pinned.filter(visible)];
    Object.assign(this, { x, drawn: now });
    const [low, high] = extent(x);
    const room = (high - low) * 0.04 || Math.abs(low) * 0.1 || 1;
    this.plot.x_range.setv({ start: low - room, end: high + room });
    this.betas.hold([...now, ...before].map(({ beta }) => beta).concat(designs.map(({ target }) => target)));
    this.drawTargets(designs, low - room, high + room);

    const size = Math.max(5, 13 - 2.5 * Math.log10(designs.length));
    const places = (each) => ({ x: each.map(({ row }) => x[row]), y: each.map(({ beta }) => beta) });
    const styles = grouping.labels.map((_, group) => styleOf(group));
    const own = now.map((design) => styles[grouping.groupOf(design)]);
    show(this.pinned, { ...places(before), size: before.map(() => size) });
    show(this.points, {
      ...places(now),
      size: now.map(() => size),
      colour: own.map(({ colour }) => colour),
      marker: own.map(({ marker }) => marker),
      alpha: now.map(({ weight }) => (weight > 0 ? 0.85 : 0.25)),
    });
  }

  circle(design) {
    const visible = design && Number.isFinite(design.beta);
    show(this.ring, visible ? { x: [this.x[design.row]], y: [design.beta] } : { x: [], y: [] });
  }
}

/** The share of the weight at each distance from the target. */
export class SpreadChart {
  constructor(host) {
    this.plot = emptyPlot(host);
    this.margins = new SteadyRange(this.plot.x_range, 0.5);
    this.heights = new SteadyRange(this.plot.y_range, 10);
    this.bars = sourceOf("left", "right", "top", "colour");
    this.pinned = sourceOf("left", "right", "top");
    const box = { left: field("left"), right: field("right"), top: field("top"), bottom: 0 };
    this.plot.quad({ ...box, source: this.bars, fill_color: field("colour"), line_color: "white" });
    this.plot.quad({ ...box, source: this.pinned, fill_color: null, line_color: PINNED, line_width: 2 });
    this.plot.add_layout(new Bokeh.Span({ location: 0, dimension: "height", line_width: 2, line_dash: "dashed" }));
    Bokeh.Plotting.show(this.plot, host);
  }

  forget() {
    this.margins.forget();
    this.heights.forget();
  }

  draw(designs, pinned) {
    const margin = (each) => each.beta - each.target;
    this.margins.hold([0, ...designs.map(margin), ...pinned.map(margin)]);
    const span = this.margins.ends[1] - this.margins.ends[0];
    const width = [0.05, 0.1, 0.25, 0.5].find((each) => span / each <= BINS) ?? 1;
    const binned = (each) => {
      const bins = [...shares(counted(each), (design) => Math.floor((margin(design) + 5e-4) / width))];
      const known = bins.filter(([bin]) => Number.isFinite(bin));
      const left = known.map(([bin]) => bin * width);
      return { left, right: left.map((edge) => edge + width), top: known.map(([, share]) => 100 * share) };
    };
    const [now, before] = [binned(designs), binned(pinned)];
    this.heights.ends[0] = 0;
    this.heights.hold([1, ...now.top, ...before.top].map((top) => Math.max(top, 1)));
    show(this.bars, { ...now, colour: now.left.map((edge) => (edge < 0 ? COLOURS[1] : COLOURS[0])) });
    show(this.pinned, before);
  }
}
