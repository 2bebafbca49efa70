title: "Gurris, Kuzmin and Turek: flux correction for Aw-Rascle-Greenberg"
citation: >-
  M. Gurris, D. Kuzmin and S. Turek, "A high-resolution scheme of TVD type for the
  Aw-Rascle-Greenberg model of traffic flow".
departures:
  - >-
    The paper states no domains; no mesh or step for Figure 2; and no end time or Aw-Rascle pressure
    for Figures 3 and 4. We take dx = 0.01 and dt = 2e-5 there, and t = 1 and p = density here.
  - Equations 55, 57 and 59 have min and max swapped. As printed, superbee gives the low-order result.
  - >-
    The segregated scheme is defined in a thesis that we have not seen. Ours is implicit upwinding of
    each equation in turn; its wrong plateau depends on such details.
  - The entropy fix, which is ours, is off in the paper's runs.

shared:
  aw-rascle: &aw-rascle {name: aw-rascle, pressure: {name: power, gamma: 1}}
  scheme: &scheme {name: flux-corrected, limiter: superbee, theta: 1, entropy_fix: false}
  shock: &shock {left: {density: 0.4, velocity: 0.6}, right: {density: 0.7, velocity: 0.1}}
  errors: &errors
    error_density: {measure: error, against: exact}
    error_velocity: {measure: error, against: exact, variable: velocity}
    ours: {measure: value, reduce: variation, hidden: true}
    exact: {measure: value, of: exact_density, reduce: variation, hidden: true}
    excess_variation: ours / exact - 1
    created: {measure: history, of: vehicles_created}

experiments:
  limiters:  # (84)
    case:
      model: *aw-rascle
      scheme: {<<: *scheme, dt: 1e-3}
      time: {end: 1}
      roads:
        road:
          x: [-6, 4]
          cells: 1000
          initial: {left: {density: 6, velocity: 5}, right: {density: 1, velocity: 2}}
    sweep: {scheme.limiter: [high-order, low-order, superbee]}
  coupling:  # (85)
    case:
      model: *aw-rascle
      time: {end: 0.04}
      roads:
        road:
          x: [-2, 1]
          cells: 300
          initial: {left: {density: 50, velocity: 200}, right: {density: 1, velocity: 10}}
    sweep:
      scheme:
        segregated: {scheme: {name: segregated, dt: 2e-5}}
        low-order: {scheme: {<<: *scheme, limiter: low-order, dt: 2e-5}}
        superbee: {scheme: {<<: *scheme, dt: 2e-5}}
  greenberg:
    case:
      scheme: {<<: *scheme, dt: 1e-4}
      time: {end: 1, outputs: 11}
      roads: {road: {x: [-1, 1], cells: 1000}}
    sweep:
      problem:
        shock: {roads.road.initial: *shock}  # (96)
        fan:  # (97)
          roads.road.initial:
            {left: {density: 0.8, velocity: 0.1}, right: {density: 0.2, velocity: 0.2}}
      model: [*aw-rascle, {name: greenberg, relaxation_time: 1}]
      scheme.limiter: [low-order, superbee]
    quick: {cells: 200, scheme.dt: 1e-3}
  wrong-shock:
    case:
      model: *aw-rascle
      scheme: {<<: *scheme, mesh_ratio: 0.1}
      time: {end: 1}
      roads: {road: {x: [-1, 1], initial: *shock}}
    sweep:
      model.pressure.gamma: [1, 2]
      cells: [250, 500, 1000]
    quick: {cells: [250]}
  expansion-shock:
    case:
      model: *aw-rascle
      scheme: {<<: *scheme, mesh_ratio: 0.1}
      time: {end: 1}
      roads:
        road:
          x: [-1, 1]
          initial: {left: {density: 0.8, velocity: 0.2}, right: {density: 0.2, velocity: 0.8}}
    sweep:
      scheme.entropy_fix: [false, true]
      cells: [250, 500]
    quick: {cells: [250]}

tables:
  limiters:
    title: Errors of Figure 1
    caption: >-
      L1 errors against the exact solution; the density's total variation over the exact one, less
      one; and the vehicles created.
    columns: *errors
  sharpness:
    title: Superbee against the low-order scheme
    caption: L1 errors in the density of Figure 1.
    experiment: limiters
    where: {limiter: superbee}
    columns:
      superbee: {measure: error}
      low_order: {measure: error, run: {limiter: low-order}}
      ratio: superbee / low_order
  coupling:
    title: Errors of Figure 2
    caption: The same, with the mean state on the plateau. The exact one is (240, 10).
    columns:
      <<: *errors
      plateau_density: {measure: value, reduce: mean, window: [-0.8, -0.4]}
      plateau_velocity: {measure: value, of: velocity, reduce: mean, window: [-0.8, -0.4]}
      highest: {measure: value, hidden: true}
      overshoot: highest - plateau_density
  greenberg:
    title: Errors of Figures 3 and 4
    caption: >-
      The same, with the least velocity and its largest excess over v(density) at any output, and
      the velocity that the vehicles far ahead have gained.
    columns:
      <<: *errors
      least_velocity: {measure: value, of: velocity, reduce: min, every_time: true}
      above_v: {measure: value, of: velocity - (1 - density), every_time: true}
      before: {measure: history, of: last_velocity, reduce: first, hidden: true}
      after: {measure: history, of: last_velocity, hidden: true}
      gained: after - before
  wrong-shock:
    title: The shock for two pressures
    caption: Data (96). Where the density first passes 0.6 at t = 1, which is the shock's speed.
    columns:
      shock: {measure: value, of: "where(density > 0.6, x, 1)", reduce: min}
      exact_shock: {measure: value, of: "where(exact_density > 0.6, x, 1)", reduce: min}
      error_density: {measure: error, against: exact}
      created: {measure: history, of: vehicles_created}
  expansion-shock:
    title: A sonic fan
    caption: From (0.8, 0.2) to (0.2, 0.8), without and with our entropy fix.

claims:
  - item: Figure 1
    claim: "The high-order scheme oscillates: its excess of total variation"
    table: limiters
    where: {limiter: high-order}
    value: excess_variation
    at_least: 0.01
  - item: Figure 1
    claim: "The low-order and superbee schemes do not"
    table: limiters
    where: {limiter: [low-order, superbee]}
    value: excess_variation
    at_most: 0.01
  - item: Figure 1
    claim: "Superbee is sharper: its L1 error over the low-order scheme's"
    table: sharpness
    value: ratio
    at_most: 1
  - item: Figure 2 (b, c)
    claim: "The coupled solver finds the middle state (240, 10): the larger relative error"
    table: coupling
    where: {scheme: [low-order, superbee]}
    value: max(abs(plateau_density / 240 - 1), abs(plateau_velocity / 10 - 1))
    at_most: 0.01
  - item: Figure 2 (a)
    claim: "The segregated solver does not: the relative error of its density"
    table: coupling
    where: {scheme: segregated}
    value: abs(plateau_density / 240 - 1)
    at_least: 0.01
  - item: Equation 89
    claim: "0 <= u <= v(density) holds: the largest violation"
    table: greenberg
    where: {model: greenberg}
    value: max(0, max(-least_velocity, above_v))
    at_most: 1e-8
  - item: Figures 3 and 4
    claim: "In the Greenberg model vehicles accelerate: the velocity gained far ahead"
    table: greenberg
    where: {model: greenberg}
    value: gained
    at_least: 0.01
  - item: Figures 3 and 4
    claim: In the Aw-Rascle model they do not
    table: greenberg
    where: {model: aw-rascle}
    value: abs(gained)
    at_most: 1e-8
  - &speed
    item: Section 3
    claim: "The scheme solves Aw-Rascle with gamma = 1: the error of the shock's speed"
    table: wrong-shock
    where: {gamma: 1, cells: 1000}
    value: abs(shock - exact_shock)
    at_most: 0.01
  - <<: *speed
    claim: The same with gamma = 2
    where: {gamma: 2, cells: 1000}
    expect: differs
    reason: The scheme conserves the pressure, which is the density only for gamma = 1.
  - &conserves
    item: Section 3
    claim: "It conserves vehicles with gamma = 1: those created"
    table: wrong-shock
    where: {gamma: 1}
    value: abs(created)
    at_most: 1e-6
  - <<: *conserves
    claim: The same with gamma = 2
    where: {gamma: 2}
    expect: differs
    reason: The wrong shock creates vehicles at a rate that no refinement lowers.
  - &fan
    item: Section 3.2.2
    claim: "It rules out nonphysical solutions: the order of convergence on a sonic fan"
    table: expansion-shock
    where: {entropy_fix: false, cells: 500}
    value: order_density
    at_least: 0.5
    expect: differs
    reason: The initial jump stays where it is, as an expansion shock.
  - <<: *fan
    claim: With our entropy fix it converges there (our addition)
    where: {entropy_fix: true, cells: 500}
    expect: reproduced
    reason: null

figures:
  figure-1: {title: Figure 1, caption: "Data (84) at t = 1: the high-order, low-order and superbee schemes."}
  figure-2: {title: Figure 2, caption: "Data (85) at t = 0.04: the segregated scheme, and the coupled low-order and superbee schemes."}
  figure-3: {title: Figure 3, caption: "The Aw-Rascle and Greenberg models at t = 1, by superbee."}
  figure-4: {title: Figure 4, caption: The velocity beside the maximum velocity v(density).}
  faults: {title: Two faults of the scheme, caption: "Left: with gamma = 2 the shock runs upstream too fast on every mesh. Right: without an entropy fix a fan stays a jump."}
