// The smallest size that passes a code's checks, or the greatest load, as phigamma.expressions.sizing finds it.
// Both are sought as the least "demand": the size itself, or for a rating the reciprocal of the load.

const SMALLEST = 1e-15;
const REACH = 1100; // times the current size either way, beyond which no curve goes
const FORGIVEN = 1e-9;
const PRECISION = 1e-12;

/** The least passing point between one that fails and one that passes: false position, with halving as a safeguard. */
function narrow(margin, failing, passing) {
  let [low, high] = [failing, passing];
  let [below, above] = [margin(low), margin(high)];
  for (let step = 1; high - low > 4 * PRECISION * high; step++) {
    const secant = low + ((high - low) * below) / (below - above);
    const guess = step % 4 === 0 || !Number.isFinite(secant) ? (low + high) / 2 : secant;
    const middle = Math.min(Math.max(guess, low + PRECISION * high), high - PRECISION * high);
    const value = margin(middle);
    if (value >= 0) {
      below *= 1 - value / above > 0 ? 1 - value / above : 0.5;
      high = middle;
      above = value;
    } else {
      above *= 1 - value / below > 0 ? 1 - value / below : 0.5;
      low = middle;
      below = value;
    }
  }
  return high;
}

/** The first point from `start` to `end` at which the margin is not negative; infinite if there is none. */
function firstPass(margin, start, end) {
  if (margin(start) >= 0) return start;
  // A resistance that peaks may pass only in a window that doubling skips.
  for (const ratio of [2, 1.01]) {
    for (let low = start; low < end; low *= ratio) {
      if (margin(low * ratio) >= 0) return narrow(margin, low, low * ratio);
    }
  }
  return Infinity;
}

export class Sizer {
  /** Each of `checks` is a pair of functions of a scope: the side that must be the greater, and the other. */
  constructor(model, checks) {
    this.model = model;
    this.checks = checks;
    this.turned = model.rating ? (value) => 1 / value : (value) => value;
    this.catalogue = model.rating ? model.catalogue?.toReversed() : model.catalogue;
  }

  /** The size of the scope's row and the position of the check that governs. The size is NaN if none passes. */
  design(scope) {
    return this.model.triesStock ? this.lightestRow(scope) : this.leastSize(scope);
  }

  holds([greater, lesser], scope, size) {
    scope.size = size;
    const [left, right] = [greater(scope), lesser(scope)];
    if (left >= right) return true;
    scope.size = size * (1 + FORGIVEN);
    const change = Math.abs(greater(scope) - lesser(scope) - (left - right));
    const allowance = FORGIVEN * Math.min(Math.abs(left), Math.abs(right)) + change;
    return Number.isFinite(allowance) && left - right >= -allowance;
  }

  lightestRow(scope) {
    const sizes = this.model.stock.sizes;
    const firstPassing = (checks, start) => {
      for (scope.stock = start; scope.stock < sizes.length; scope.stock++) {
        if (checks.every((check) => this.holds(check, scope, sizes[scope.stock]))) break;
      }
      return scope.stock;
    };
    const each = this.checks.map((check) => firstPassing([check], 0));
    const heaviest = Math.max(...each);
    return { size: sizes[firstPassing(this.checks, heaviest)] ?? NaN, governing: each.indexOf(heaviest) };
  }

  /** The size that meets a demand: the next in the catalogue, if there is one. */
  offered(demand) {
    if (!Number.isFinite(demand)) return NaN;
    if (!this.catalogue) return this.turned(demand);
    return this.catalogue.find((size) => this.turned(size) >= demand * (1 - FORGIVEN)) ?? NaN;
  }

  leastSize(scope) {
    const current = this.turned(this.model.size[scope.row]);
    const start = SMALLEST * 2 ** Math.floor(Math.log2(current / REACH / SMALLEST));
    const least = ([greater, lesser], from) => {
      const margin = (demand) => {
        scope.size = this.turned(demand);
        return greater(scope) - lesser(scope);
      };
      return firstPass(margin, from, current * REACH);
    };
    const each = this.checks.map((check) => least(check, start));
    const most = Math.max(...each);
    const governing = each.findIndex((demand) => demand >= most * (1 - 10 * PRECISION));
    let size = most > start ? this.offered(most) : NaN;
    // A check that is not monotonic may pass below this size, fail here, and pass again higher up.
    for (let round = 0; round < 4 && !Number.isNaN(size); round++) {
      const failing = this.checks.filter((check) => !this.holds(check, scope, size));
      if (failing.length === 0) return { size, governing };
      const from = this.turned(size);
      size = this.offered(Math.max(...failing.map((check) => least(check, from))));
    }
    return { size: NaN, governing };
  }
}
