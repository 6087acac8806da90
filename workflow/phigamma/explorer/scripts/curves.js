// Reads a curve as phigamma.calibration.curves does: by the cubic through the four solved nodes around a point.

const SLACK = 1e-9;

/** The value at `x` of a curve, given as its abscissae and its values; NaN past either end. */
export function readCurve([xs, values], x) {
  const last = xs.length - 1;
  if (last < 1 || !(x >= xs[0] - SLACK && x <= xs[last] + SLACK)) return NaN;
  let next = 0;
  while (next < last && xs[next] < x) next++;
  const start = Math.max(0, Math.min(next - 2, last - 3));
  const end = Math.min(start + 3, last);
  let sum = 0;
  for (let node = start; node <= end; node++) {
    let term = values[node];
    for (let other = start; other <= end; other++) {
      if (other !== node) term *= (x - xs[other]) / (xs[node] - xs[other]);
    }
    sum += term;
  }
  return sum;
}

/** The probability of failure at a beta: by a series near the middle, and by Laplace's continued fraction beyond. */
export function failureProbability(beta) {
  if (beta < 0) return 1 - failureProbability(-beta);
  const density = Math.exp((-beta * beta) / 2) / Math.sqrt(2 * Math.PI);
  if (beta < 3) {
    let series = 0;
    for (let odd = 81; odd >= 3; odd -= 2) series = ((series + 1) * beta * beta) / odd;
    return 0.5 - density * beta * (series + 1);
  }
  let fraction = beta;
  for (let depth = 60; depth >= 1; depth--) fraction = beta + depth / fraction;
  return density / fraction;
}
