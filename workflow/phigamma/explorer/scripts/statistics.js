// Weighted summaries of designs, each of which has a beta, a target and a weight.

const ON_TARGET = 5e-4; // a shortfall that would show as 0.000

const total = (designs, term) => designs.reduce((sum, each) => sum + term(each), 0);

/** The designs that a summary counts: those with a weight, whose limit state applies. */
export const counted = (designs) => designs.filter((each) => each.applies && each.weight > 0);

/** Every figure that needs beta is NaN if one counted design has none: a mean of the rest would mislead. */
export function summarise(designs) {
  const own = counted(designs);
  const mass = total(own, (each) => each.weight);
  const average = (term) => total(own, (each) => each.weight * term(each)) / mass;
  const least = (term) => own.reduce((low, each) => Math.min(low, term(each)), own.length ? Infinity : NaN);
  const margin = (each) => each.beta - each.target;
  const mean = average((each) => each.beta);
  const meanMargin = average(margin);
  const weighed = designs.filter((each) => each.materialWeight > 0);
  const ofMembers = (term) =>
    total(weighed, (each) => each.materialWeight * term(each)) / total(weighed, (each) => each.materialWeight);
  return {
    count: own.length,
    mean,
    deviation: Math.sqrt(average((each) => (margin(each) - meanMargin) ** 2)),
    lowest: least((each) => each.beta),
    meanMargin,
    miss: Math.sqrt(average((each) => margin(each) ** 2)),
    below: Number.isNaN(mean) ? NaN : average((each) => Number(margin(each) < -ON_TARGET)),
    material: ofMembers((each) => each.material) - 1,
    cost: ofMembers((each) => each.cost),
    withoutSize: own.filter((each) => Number.isNaN(each.size)).length,
    offCurve: own.filter((each) => !Number.isNaN(each.size) && Number.isNaN(each.beta)).length,
  };
}

/** The share of the weight under each key. */
export function shares(designs, keyOf, weightOf = (each) => each.weight) {
  const mass = total(designs, weightOf);
  const found = new Map();
  for (const each of designs) found.set(keyOf(each), (found.get(keyOf(each)) ?? 0) + weightOf(each) / mass);
  return found;
}

/** The counted designs that are furthest below their targets. */
export function worstOf(designs, count) {
  const known = counted(designs).filter((each) => Number.isFinite(each.beta));
  return known.sort((a, b) => a.beta - a.target - (b.beta - b.target)).slice(0, count);
}
