title: Beams of the second release
cases:
  grid: {kind: [rolled, welded], Ln: [0.5, 2]}
  columns: {Dn: 1}
codes:
  current:
    size: Rn
    factors: {phi: 0.9, gamma_L: 1.6}
    checks: phi * Rn >= 1.2 * Dn + gamma_L * Ln
    catalogue: sections.csv
variables:
  R: {distribution: lognormal, nominal: Rn, tests: {file: tests.csv, resamples: 20}}
  L: {distribution: gumbel, nominal: Ln, bias: 1.0, cov: 0.25}
  G: {from: eurocode-2021/permanent, nominal: Dn}
limit_state: R - G - L
reliability: {method: form}
calibrations:
  proposal:
    code: current
    target: 3.2
    free: {phi: {bounds: [0.7, 1.0], by: kind}}
    step: 0.05
    explore: [targets, design_points]
  bounded:
    code: current
    target: 4.5
    free: {gamma_L: [1.6, 2.0]}
    step: 0.1
    explore: []
