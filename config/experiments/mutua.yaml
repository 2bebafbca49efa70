title: "Mutua, Kimathi and Kwanza: Godunov against relaxation"
citation: >-
  S. K. Mutua, M. E. Kimathi and J. K. Kwanza, "Comparison of Godunov's and Relaxation Schemes
  Approximation of Solutions to the Traffic Flow Equations".
departures:
  - The paper states no mesh, CFL number or relaxation time. We take 300 to 2400 cells, 0.75 and 1e-8.
  - The first wave speed is u - density p', where the paper prints u + p'.
  - >-
    The relaxation constant is the square of the fastest wave speed, middle state included, for both
    equations. With the printed rule the density leaves (0, 1).
  - Signs and an index in the slopes and in equations 3.5 and 3.6 are corrected.
  - The exact solution and the table of errors are ours; the authors leave them to future work.

experiments:
  riemann:
    case:
      model: {name: aw-rascle, pressure: {name: logarithmic, coefficient: 0.9}}
      time: {end: 10, outputs: 101}
      roads: {road: {x: [-30, 30]}}
    sweep:
      problem:
        shock:  # (4.1)
          roads.road.initial:
            {left: {density: 0.6, velocity: 0.95}, right: {density: 0.6, velocity: 0.1}}
        fan:  # (4.2)
          roads.road.initial:
            {left: {density: 0.6, velocity: 0.1}, right: {density: 0.6, velocity: 0.95}}
      scheme: [{name: godunov, cfl: 0.75}, {name: relaxation, limiter: van-leer, cfl: 0.75}]
      cells: [300, 600, 1200, 2400]
    quick: {cells: [300, 600]}

tables:
  errors:
    title: Errors against the exact solution
    caption: L1 errors of the cell means at t = 10, and their rates.
  ranking:
    title: Which scheme is more accurate
    caption: >-
      Godunov's L1 error over that of relaxation: above 1, relaxation is the more accurate. This
      sets a first-order scheme against a second-order one.
    where: {scheme: godunov}
    columns:
      godunov: {measure: error}
      relaxation: {measure: error, run: {scheme: relaxation}}
      ratio_density: godunov / relaxation
      ours: {measure: error, variable: velocity, hidden: true}
      theirs: {measure: error, variable: velocity, run: {scheme: relaxation}, hidden: true}
      ratio_velocity: ours / theirs
  waves:
    title: The middle state
    caption: The mean state between the two waves on the finest mesh, beside the exact one.
    where: {cells: 2400}
    columns:
      density: {measure: value, reduce: mean, window: [-3, -2]}
      exact_density: {measure: value, of: exact_density, reduce: mean, window: [-3, -2]}
      velocity: {measure: value, of: velocity, reduce: mean, window: [-3, -2]}
      exact_velocity: {measure: value, of: exact_velocity, reduce: mean, window: [-3, -2]}

claims:
  - item: Figures 1.1, 1.2 and 1.5
    claim: "Data 4.1 give a shock and a contact: relative error of the middle density"
    table: waves
    where: {problem: shock}
    value: abs(density / exact_density - 1)
    at_most: 0.01
  - item: Figures 1.3, 1.4 and 1.6
    claim: "Data 4.2 give a fan and a contact: relative error of the middle density"
    table: waves
    where: {problem: fan}
    value: abs(density / exact_density - 1)
    at_most: 0.01
  - item: Figure 1.7
    claim: "Relaxation does as well as Godunov on the shock: Godunov's error over its own, 2400 cells"
    table: ranking
    where: {problem: shock, cells: 2400}
    value: ratio_density
    at_least: 1
  - item: Figure 1.7
    claim: The same on 300 and 600 cells
    table: ranking
    where: {problem: shock, cells: [300, 600]}
    value: ratio_density
    at_least: 1
    expect: differs
    reason: On coarse meshes Godunov is the more accurate; the two are level near 1200 cells.
  - item: Figure 1.8
    claim: "Relaxation does as well as Godunov on the fan: Godunov's error over its own, every mesh"
    table: ranking
    where: {problem: fan}
    value: ratio_density
    at_least: 1

figures:
  figure-1-1: {title: Figure 1.1, caption: "Relaxation, shock and contact (4.1): the density at t = 10, and its x-t diagram."}
  figure-1-2: {title: Figure 1.2, caption: "Relaxation, shock and contact (4.1): the velocity."}
  figure-1-3: {title: Figure 1.3, caption: "Relaxation, fan and contact (4.2): the density at t = 10, and its x-t diagram."}
  figure-1-4: {title: Figure 1.4, caption: "Relaxation, fan and contact (4.2): the velocity."}
  figure-1-5: {title: Figure 1.5, caption: "Godunov, shock and contact (4.1)."}
  figure-1-6: {title: Figure 1.6, caption: "Godunov, fan and contact (4.2)."}
  figure-1-7: {title: Figure 1.7, caption: "Both schemes on the shock and contact, on the coarsest mesh, where they can be told apart."}
  figure-1-8: {title: Figure 1.8, caption: "Both schemes on the fan and contact, on the coarsest mesh."}
  errors: {title: Errors, caption: "L1 errors in the density against the exact solution."}
