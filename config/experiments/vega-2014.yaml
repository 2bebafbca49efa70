title: "Vega and Bolaño: multiresolution WENO for multiclass LWR"
citation: >-
  C. A. Vega-Fuentes and E. Bolaño-Benítez, "On the implementation of adaptive multiresolution
  spectral WENO scheme for the multiclass Lighthill-Whitham-Richards traffic model", Revista
  Facultad de Ingeniería Universidad de Antioquia 73, 2014.
departures:
  - >-
    The paper states no CFL number, boundary condition or reference. We take 0.2, an empty road
    upstream and a free end downstream, and the uniform scheme on a fine mesh at CFL 0.5, averaged
    over each coarse cell.
  - Misprints in Lemma 1, in the stencil at the right boundary and in equation 24 are corrected.
  - >-
    Fluxes within two coarsest cells of a road's end are always computed. Without this, the corner
    at x = 0 goes unflagged and a density falls far below zero.
  - The tolerance halves from each level to the next finer one, and eigenvectors have length 1.
  - >-
    The two tables on a 4 km road are a fitted guess at what the authors ran. They are no
    reproduction.

shared:
  platoon: &platoon
    units: {length: km, time: h}
    model:
      name: multiclass-lwr
      max_speeds: [60, 67.5, 75, 82.5, 90, 97.5, 105, 112.5, 120]
      speed_law: {name: drake, critical_density: 50}
    scheme: {name: weno, variables: characteristic, cfl: 0.2}
    time: {end: 0.04, outputs: [0, 0.005, 0.04]}
    roads:
      road:
        x: [0, 2]
        upstream: {density: 0}
        initial:
          density:
            - 120 * 0.04 * clip(10 * min(x, 1 - x), 0, 1)
            - 120 * 0.08 * clip(10 * min(x, 1 - x), 0, 1)
            - 120 * 0.12 * clip(10 * min(x, 1 - x), 0, 1)
            - 120 * 0.16 * clip(10 * min(x, 1 - x), 0, 1)
            - 120 * 0.2 * clip(10 * min(x, 1 - x), 0, 1)
            - 120 * 0.16 * clip(10 * min(x, 1 - x), 0, 1)
            - 120 * 0.12 * clip(10 * min(x, 1 - x), 0, 1)
            - 120 * 0.08 * clip(10 * min(x, 1 - x), 0, 1)
            - 120 * 0.04 * clip(10 * min(x, 1 - x), 0, 1)
  adaptive: &adaptive {scheme.multiresolution: {tolerance: 1e-3, levels: 3}}
  meshes: &meshes [256, 512, 1024, 2048, 4096]
  stated: &stated
    {norm: relative, points: 1, against: {experiment: reference}, check: {experiment: long-reference}}
  offset: &offset {norm: relative, points: 1, against: {experiment: long-reference}, shift: 3}

experiments:
  platoon:
    case: *platoon
    set: *adaptive
    sweep: {cells: *meshes}
    quick: {cells: [256]}
  reference:
    case: *platoon
    set: {cells: $reference_cells, scheme.cfl: 0.5}
    quick: {cells: 512}
    threads: $reference_threads
  long-road:
    case: *platoon
    set: {<<: *adaptive, roads.road.x: [0, 4]}
    sweep: {cells: *meshes}
    quick: {cells: [256]}
  # Its cells are twice as wide as the reference's, so it also estimates that one's error.
  long-reference:
    case: *platoon
    set: {cells: $reference_cells, scheme.cfl: 0.5, roads.road.x: [0, 4]}
    quick: {cells: 512}
    threads: $reference_threads
  variables:
    case: *platoon
    sweep:
      scheme.variables: [characteristic, component]
      cells: [256, 512]
    quick: {cells: [256]}
  tolerance:
    case: *platoon
    set: {cells: 1024, scheme.cfl: 0.5}
    sweep:
      tolerance:
        0: {}  # the uniform scheme
        1e-4: {scheme.multiresolution.tolerance: 1e-4}
        1e-3: {scheme.multiresolution.tolerance: 1e-3}
        1e-2: {scheme.multiresolution.tolerance: 1e-2}
        1e-1: {scheme.multiresolution.tolerance: 1e-1}
    quick: {cells: 128}

tables:
  table-1:
    title: Table 1
    caption: >-
      Efficiency, and the relative L1 error of each class, at t = 0.005 h on the 2 km road.
    experiment: platoon
    columns:
      efficiency: {measure: history, of: efficiency, time: 0.005}
      error_1: &early {measure: error, variable: density_1, <<: *stated, time: 0.005}
      error_2: {<<: *early, variable: density_2}
      error_3: {<<: *early, variable: density_3}
      error_4: {<<: *early, variable: density_4}
      error_5: {<<: *early, variable: density_5}
      error_6: {<<: *early, variable: density_6}
      error_7: {<<: *early, variable: density_7}
      error_8: {<<: *early, variable: density_8}
      error_9: {<<: *early, variable: density_9}
    published:
      rtol: 0.1
      expect: differs
      reason: The published errors do not follow from the set-up as stated.
  table-2:
    title: Table 2
    caption: >-
      The same at t = 0.04 h.
    experiment: platoon
    columns:
      efficiency: {measure: history, of: efficiency, time: 0.04}
      error_1: &late {measure: error, variable: density_1, <<: *stated, time: 0.04}
      error_2: {<<: *late, variable: density_2}
      error_3: {<<: *late, variable: density_3}
      error_4: {<<: *late, variable: density_4}
      error_5: {<<: *late, variable: density_5}
      error_6: {<<: *late, variable: density_6}
      error_7: {<<: *late, variable: density_7}
      error_8: {<<: *late, variable: density_8}
      error_9: {<<: *late, variable: density_9}
    published:
      rtol: 0.1
      expect: differs
      reason: The published errors do not follow from the set-up as stated.
  guess-1:
    title: A fitted guess at Table 1
    caption: >-
      Not a reproduction: a 4 km road, compared with its reference three cells downstream.
    experiment: long-road
    columns:
      efficiency: {measure: history, of: efficiency, time: 0.005}
      error_1: &early-guess {measure: error, variable: density_1, <<: *offset, time: 0.005}
      error_2: {<<: *early-guess, variable: density_2}
      error_3: {<<: *early-guess, variable: density_3}
      error_4: {<<: *early-guess, variable: density_4}
      error_5: {<<: *early-guess, variable: density_5}
      error_6: {<<: *early-guess, variable: density_6}
      error_7: {<<: *early-guess, variable: density_7}
      error_8: {<<: *early-guess, variable: density_8}
      error_9: {<<: *early-guess, variable: density_9}
    published:
      file: vega-2014-table-1.csv
      rtol: 0.1
      guess: true
      reason: The road's length and the offset were chosen to fit these values.
  guess-2:
    title: A fitted guess at Table 2
    caption: >-
      Not a reproduction: the same at t = 0.04 h.
    experiment: long-road
    columns:
      efficiency: {measure: history, of: efficiency, time: 0.04}
      error_1: &late-guess {measure: error, variable: density_1, <<: *offset, time: 0.04}
      error_2: {<<: *late-guess, variable: density_2}
      error_3: {<<: *late-guess, variable: density_3}
      error_4: {<<: *late-guess, variable: density_4}
      error_5: {<<: *late-guess, variable: density_5}
      error_6: {<<: *late-guess, variable: density_6}
      error_7: {<<: *late-guess, variable: density_7}
      error_8: {<<: *late-guess, variable: density_8}
      error_9: {<<: *late-guess, variable: density_9}
    published:
      file: vega-2014-table-2.csv
      rtol: 0.1
      guess: true
      reason: The road's length and the offset were chosen to fit these values.
  platoon:
    title: The platoon
    caption: >-
      Vehicles on the road and the peak density at t = 0.04 h, and the lowest density of any class
      at any step.
    columns:
      vehicles: {measure: history, of: vehicles}
      peak: {measure: value}
      violation: {measure: history, of: bound_violation, hidden: true}
      lowest: -violation
  oscillations:
    title: Characteristic against component-wise WENO
    caption: >-
      The total variation of the total density over the reference's, less one, at t = 0.005 h and
      0.04 h; oscillations raise it. Ripple is the largest magnitude of the density at t = 0.04 h on
      the first 0.8 km, which should be empty, in veh/km. There the paper's source saw oscillations.
    experiment: variables
    columns:
      ours_early: {measure: value, reduce: variation, time: 0.005, hidden: true}
      fine_early: {measure: formula, of: ours_early, run: {experiment: reference}, hidden: true}
      ours_late: {measure: value, reduce: variation, hidden: true}
      fine_late: {measure: formula, of: ours_late, run: {experiment: reference}, hidden: true}
      excess_early: ours_early / fine_early - 1
      excess_late: ours_late / fine_late - 1
      ripple: {measure: value, of: abs(density), window: [0, 0.8]}
      error: {measure: error, norm: relative, points: 1, against: {experiment: reference}}
      violation: {measure: history, of: bound_violation, hidden: true}
      lowest: -violation
  savings:
    title: What multiresolution saves
    caption: >-
      On 1024 cells at t = 0.04 h. Tolerance 0 is the uniform scheme. Errors are relative, in the
      total density; fluxes are those computed, as a share of the uniform scheme's.
    experiment: tolerance
    columns:
      error: {measure: error, norm: relative, points: 1, against: {experiment: reference}}
      from_uniform: {measure: error, norm: relative, points: 1, against: {tolerance: 0}}
      efficiency: {measure: history, of: efficiency}
      count: {measure: history, of: flux_evaluations, hidden: true}
      all: {measure: formula, of: count, run: {tolerance: 0}, hidden: true}
      fluxes: count / all
  seconds:
    title: The time that multiresolution saves
    caption: Processor time of the same runs, on this machine.
    experiment: tolerance
    columns:
      seconds: {measure: seconds}
      uniform: {measure: seconds, run: {tolerance: 0}, hidden: true}
      speed_up: uniform / seconds

claims:
  - item: Figures 1 and 2
    claim: "Characteristic WENO does not oscillate: its excess of total variation, or its ripple"
    table: oscillations
    where: {variables: characteristic}
    value: max(ripple, max(excess_early, excess_late))
    at_most: 0.01
  - item: Figures 4 and 5
    claim: "Component-wise WENO does oscillate (a conjecture): the same measure"
    table: oscillations
    where: {variables: component}
    value: max(ripple, max(excess_early, excess_late))
    at_least: 0.01
    expect: differs
    reason: With the same splitting, weights and ends, the two reconstructions give nearly the same.
  - item: Conclusions
    claim: "Multiresolution saves work: the share of fluxes computed at tolerance 1e-3"
    table: savings
    where: {tolerance: 1e-3}
    value: fluxes
    at_most: 0.75
  - item: Conclusions
    claim: "It costs little accuracy: its distance from the uniform scheme over its error"
    table: savings
    where: {tolerance: 1e-3}
    value: from_uniform / error
    at_most: 0.25
  - item: Figures 1 and 4
    claim: "Densities stay admissible: the lowest of any class at any step, in veh/km"
    table: platoon
    value: lowest
    at_least: -0.1

figures:
  figure-1: {title: Figure 1, caption: "The density of each class at t = 0.005 h, on 256 cells with three levels, beside the reference. Its spikes at the tail, thinner than one of these cells, are cut off."}
  figure-2: {title: Figure 2, caption: The total density at t = 0.005 h.}
  figure-3: {title: Figure 3, caption: Significant positions at t = 0.005 h. Level 1 is the finest.}
  figure-4: {title: Figure 4, caption: The density of each class at t = 0.04 h.}
  figure-5: {title: Figure 5, caption: The total density at t = 0.04 h.}
  figure-6: {title: Figure 6, caption: Significant positions at t = 0.04 h.}
  oscillations: {title: Oscillations, caption: "The two reconstructions on 256 cells: the top of the platoon's tail, its staircase of shocks, and the empty road behind it."}
  savings: {title: Savings, caption: "Error, efficiency and time against the tolerance.", timed: true}
