# yaml-language-server: $schema=../study.schema.json
#
# docs/studies/eurocode_buildings.md describes this study.
title: Load factors of the Eurocodes
description: >-
  How reliable are members of buildings under the three load combinations of EN 1990, and which load factors bring them
  nearest a 50-year beta of 3.8? The situations and statistics are those of the CEN/TC 250/SC 10 ad hoc group.

# 9 modes of failure, 3 variable loads, 3 shares aG of self-weight in the permanent load, and 10 shares aQ of variable
# load in the whole. Every load and strength has a mean of one.
cases:
  table: resources/eurocode_buildings/modes.csv
  rows:
    - {load: wind, psi_0: 0.6, load_share: 0.4}
    - {load: snow, psi_0: 0.5, load_share: 0.1}
    - {load: imposed, psi_0: 0.7, load_share: 0.5}
  grid:
    aG: [0.6, 0.8, 1.0]
    aQ: {start: aQ_least, stop: aQ_most, count: 10}
  columns:
    rk: nominal(R)
    qk: where(load == "imposed", nominal(Q), fractile(Theta_Q * Q, 0.98, 1))
    Gk: (1 - aQ) * (aG * nominal(G) + (1 - aG) * nominal(P))
    Qk: aQ * qk
  weight: mode_share * load_share

codes:
  eq_6_10:
    title: "6.10"
    size: z
    factors: {gamma_G: 1.35, gamma_Q: 1.5}
    checks: z * rk / gamma_M >= gamma_G * Gk + gamma_Q * Qk
  eq_6_10ab:
    title: 6.10a/b
    size: z
    factors: {gamma_G: 1.35, gamma_Q: 1.5, xi: 0.85}
    checks:
      a: z * rk / gamma_M >= gamma_G * Gk + psi_0 * gamma_Q * Qk
      b: z * rk / gamma_M >= xi * gamma_G * Gk + gamma_Q * Qk
  eq_8_14:
    title: "8.14"
    size: z
    factors: {gamma_G: 1.35, gamma_Q: 1.5, xi: 0.85}
    checks:
      a: z * rk / gamma_M >= gamma_G * Gk
      b: z * rk / gamma_M >= xi * gamma_G * Gk + gamma_Q * Qk

# Each row of this file names a statistic of the library.
variables: resources/eurocode_buildings/statistics.csv

limit_state: z * Theta_R * R - Theta_E * ((1 - aQ) * (aG * G + (1 - aG) * P) + aQ * Theta_Q * Q)
reliability: {method: form, reference_period: 50}

# The bounds are ours, and wide enough to hold no optimum.
calibrations:
  one:
    title: 6.10, one γQ
    code: eq_6_10
    target: EN 1990 RC2
    free: {gamma_G: [1, 2], gamma_Q: [1, 3]}
    explore: [surface, design_points]
  by_load:
    title: 6.10, γQ by load
    code: eq_6_10
    target: EN 1990 RC2
    free: {gamma_G: [1, 2], gamma_Q: {bounds: [1, 3], by: load}}
    explore: []
  one_ab:
    title: 6.10a/b, one γQ
    code: eq_6_10ab
    target: EN 1990 RC2
    free: {xi: [0.5, 1], gamma_G: [1, 2], gamma_Q: [1, 3]}
    explore: []
  by_load_ab:
    title: 6.10a/b, γQ by load
    code: eq_6_10ab
    target: EN 1990 RC2
    free: {xi: [0.5, 1], gamma_G: [1, 2], gamma_Q: {bounds: [1, 3], by: load}}
    explore: []

# The source calibrates by FORM. These show how far that is from the probability of failure itself.
scenarios:
  sorm: {title: SORM, reliability: {method: sorm}}
  auto: {title: Line sampling, reliability: {method: auto}}

report:
  parameter: aQ
  group: mode
  labels: {aQ: Share of variable load, aG: Share of self-weight}
  paper: >-
    Köhler, Hingorani and Sørensen, JCSS_CodeCal_2_0 (github.com/jochenkohler/JCSS_CodeCal_2_0, f733672), which restates
    the calibration behind the JRC report Reliability background of the Eurocodes (2024); the report itself was not seen
  tables:
    betas: resources/eurocode_buildings/printed_betas.csv
    factors: resources/eurocode_buildings/printed_factors.csv
  printed:
    - betas
    - factors
    - {column: qk, when: {load: wind}, printed: 1.084, tolerance: 0.01}
    - {column: qk, when: {load: snow}, printed: 0.821, tolerance: 0.01}
    - {column: qk, when: {load: imposed}, printed: 1.35, tolerance: 0.01, role: input}
