title: "Buli and Xing: DG for Aw-Rascle on networks"
citation: >-
  J. Buli and Y. Xing, "A discontinuous Galerkin method for the Aw-Rascle traffic flow model on
  networks", Journal of Computational Physics, 2020.
departures:
  - >-
    Table 5.1 is read as: gamma = 1, N cells on each road, global Lax-Friedrichs, no limiter, and
    the mean over both roads of the difference from the next finer mesh. The paper does not state
    its quadrature; we take five Gauss points. This reading was found by matching the table.
  - >-
    The paper's x is the distance from the junction on every road. Our incoming roads run from -1
    to 0, and are drawn against that distance.
  - The outer ends of the roads, which the paper leaves open, keep their initial state.
  - The TVB constant is not stated. We take 0, and limit the characteristic variables.
  - >-
    Figures use the closed-form junction solver, which conserves vehicles. The paper's own
    minimisation is run beside it, and the tables give both.
  - In rule (4.18), a share of the supply that one road does not use passes to the other.
  - Tests 5.3.1 and 5.3.2 take gamma = 1, and the merge 5.3.2 takes shares in proportion to demand.

shared:
  aw-rascle: &aw-rascle {name: aw-rascle, pressure: {name: power, gamma: 1}}
  wave: &wave {density: 0.5 + 0.25 * cos(pi * x), velocity: 1 - density}
  smooth: &smooth
    model: *aw-rascle
    scheme: {name: dg, flux: lax-friedrichs, limiter: none}
    time: {end: 0.1}
  rough: &rough
    model: *aw-rascle
    scheme: {name: dg, flux: lax-friedrichs, limiter: tvb, tvb_constant: 0}
    time: {end: 0.25}
  degrees: &degrees
    0: {scheme.degree: 0, scheme.mesh_ratio: 0.1}
    1: {scheme.degree: 1, scheme.mesh_ratio: 0.1}
    2: {scheme.degree: 2, scheme.mesh_ratio: 0.05}
    3: {scheme.degree: 3, scheme.mesh_ratio: 0.05}
  solvers: &solvers [demand-supply, fluctuation]
  meshes: &meshes [10, 20, 40, 80, 160, 320]
  in: &in {x: [-1, 0], cells: 160, upstream: fixed}
  out: &out {x: [0, 1], cells: 160, downstream: fixed}
  light: &light {density: 0.1}
  steps: &steps {density: "where(0.2 < abs(x) < 0.4 or 0.6 < abs(x) < 0.8, 0.2, 0.1)"}
  queue: &queue {density: "where(abs(x) <= 0.5, 0.5, 0.8)"}
  merge: &merge {node: {incoming: [road 1, road 2], outgoing: [road 3]}}
  tests: &tests
    5.2.1:  # and 5.3.1
      roads:
        road 1: {<<: *in, initial: *light}
        road 2: {<<: *out, initial: *steps}
        road 3: {<<: *out, initial: *light}
      junctions:
        node:
          incoming: [road 1]
          outgoing: [road 2, road 3]
          turning: {road 1: {road 2: 0.5, road 3: 0.5}}
    5.2.2:
      roads:
        road 1: {<<: *in, initial: *steps}
        road 2: {<<: *in, initial: {density: 0.1 + 0.05 * sin(5 * pi * abs(x))}}
        road 3: {<<: *out, initial: *light}
      junctions: *merge
    5.2.3:
      roads:
        road 1: {<<: *in, initial: *steps}
        road 2: {<<: *in, initial: {density: 0.2 + 0.1 * sin(5 * pi * abs(x))}}
        road 3: {<<: *out, initial: {density: 0.5}}
        road 4: {<<: *out, initial: {density: 0.5}}
      junctions:
        node:
          incoming: [road 1, road 2]
          outgoing: [road 3, road 4]
          turning: {road 1: {road 3: 0.4, road 4: 0.6}, road 2: {road 3: 0.3, road 4: 0.7}}
    5.2.4: &congested
      roads:
        road 1: {<<: *in, initial: *queue}
        road 2: {<<: *in, initial: *queue}
        road 3: {<<: *out, initial: *queue}
      junctions: *merge
      time: {end: 0.3, outputs: [0, 0.15, 0.3]}
    5.3.2:
      roads:
        road 1: {<<: *in, initial: *light}
        road 2: {<<: *in, initial: *steps}
        road 3: {<<: *out, initial: *light}
      junctions: *merge
  # Applied after a test has set its roads and its junction.
  second-order: &second-order {roads.*.initial.velocity: 1 - density}
  rules: &rules
    garavello-piccoli: {<<: *second-order, junctions.node.rule: garavello-piccoli}
    haut-bastin: {<<: *second-order, junctions.node.rule: haut-bastin}
  table-5-1: &table-5-1
    error_u: {measure: error, against: finer, norm: mean, points: 5}
    order_u: {measure: order, of: error_u}
    error_q: {measure: error, variable: density_w, against: finer, norm: mean, points: 5}
    order_q: {measure: order, of: error_q}
  published: &published
    file: buli-2020-table-5-1.csv
    rtol: 0.05
    columns: {order_u: {atol: 0.1}, order_q: {atol: 0.1}}
  balance: &balance
    created: {measure: history, of: vehicles_created}
    unconverged_stages: {measure: history, of: unconverged_junctions}

experiments:
  accuracy:
    case:
      <<: *smooth
      roads:
        incoming: {x: [-1, 0], upstream: periodic, initial: *wave}
        outgoing: {x: [0, 1], downstream: periodic, initial: *wave}
      junctions: {node: {incoming: [incoming], outgoing: [outgoing], rule: garavello-piccoli}}
    sweep:
      junctions.node.solver: *solvers
      degree: *degrees
      cells: [10, 20, 40, 80, 160, 320, 640]
    quick: {cells: [10, 20, 40, 80]}
  one-road:
    case: &ring
      <<: *smooth
      roads: {road: {x: [-1, 1], upstream: periodic, downstream: periodic, initial: *wave}}
    sweep:
      scheme.flux: [lax-friedrichs, godunov]
      degree: *degrees
      cells:  # on each half of the road
        {10: {cells: 20}, 20: {cells: 40}, 40: {cells: 80}, 80: {cells: 160}, 160: {cells: 320},
         320: {cells: 640}, 640: {cells: 1280}}
    quick: {cells: [10, 20, 40, 80]}
  smooth-reference:
    case: *ring
    set: {cells: 5120, scheme.degree: 1, scheme.mesh_ratio: 0.1}
    quick: {cells: 640}
  lwr:
    case: {model: lwr, scheme: {name: godunov, cfl: 0.5}, time: {end: 0.25}}
    sweep:
      test: *tests
      mesh: {fine: {cells: 5120, junctions.node.rule: garavello-piccoli}}
    quick: {cells: 1280}
  junctions:
    case: *rough
    sweep:
      test: *tests
      rule: *rules
      junctions.node.solver: *solvers
      degree: *degrees
    exclude:
      - {test: [5.2.2, 5.2.3, 5.2.4], rule: haut-bastin}
      - {test: 5.2.4, degree: [0, 1, 3]}
    quick: {cells: 40}
  pressure:
    case: *rough
    set:
      <<: *congested
      model.pressure.gamma: 2
      scheme.degree: 2
      scheme.mesh_ratio: 0.05
    sweep:
      test: {5.2.4: {<<: *second-order, junctions.node.rule: garavello-piccoli}}
      junctions.node.solver: *solvers
    quick: {cells: 40}
  capacity:
    case:
      model: {name: aw-rascle, pressure: {name: power, gamma: 2}}
      scheme: {name: dg, degree: 2, flux: lax-friedrichs, tvb_constant: 0, mesh_ratio: 0.05}
      time: {end: 0.655, outputs: 525}  # every fourth step, since the peak is sharp
      roads:
        road 1:
          <<: *in
          initial:
            density: >-
              where(-x <= 0.4 - 2 / (5 * pi) * arcsin(3 / 7), 0.1 - 0.7 * sin(2.5 * pi * x), 0.4)
        road 2: {<<: *in, initial: {density: 0.2}}
        road 3: {<<: *out, initial: *light}
      junctions: *merge
    set: {junctions.node.priority: {road 1: 0.5, road 2: 0.5}}
    sweep:
      test: {5.3.3: {}}
      rule: *rules
      solver:
        demand-supply: {}
        fluctuation: {junctions.node.solver: fluctuation, junctions.node.on_failure: continue}
        fluctuation from the paper's start:
          junctions.node.solver: fluctuation
          junctions.node.start: paper
          junctions.node.on_failure: continue
    quick: {cells: 40, time.outputs: 132}

tables:
  table-5-1:
    title: Table 5.1
    caption: Errors in u (the density) and q at t = 0.1, through a 1-1 junction with the closed-form solver.
    experiment: accuracy
    where: {solver: demand-supply, cells: *meshes}
    columns: *table-5-1
    published: *published
  table-5-1-fluctuation:
    title: Table 5.1, the paper's solver
    caption: The same, with ghost states that minimise the backward fluctuations.
    experiment: accuracy
    where: {solver: fluctuation, cells: *meshes}
    columns: *table-5-1
    published: {<<: *published, rtol: 0.1}
  table-5-1-one-road:
    title: Table 5.1, one road
    caption: The same, on one periodic road without a junction.
    experiment: one-road
    where: {flux: lax-friedrichs, cells: *meshes}
    columns: *table-5-1
    published: *published
  exact-errors:
    title: Errors against the exact solution
    caption: On one periodic road. The Godunov flux restores third order for P2.
    experiment: one-road
    where: {cells: *meshes}
    columns:
      error_u: {measure: error, against: exact, norm: mean}
      order_u: {measure: order, of: error_u}
  junctions:
    title: The junction tests against LWR
    caption: >-
      The L1 distance of the cell means from the LWR reference over all roads, as a share of the
      vehicles; that of P0 over it; and the distance from the Garavello-Piccoli result.
    columns:
      distance: {measure: error, against: {experiment: lwr}, norm: relative, means: true}
      p0: {measure: formula, of: distance, run: {degree: 0}, hidden: true}
      gain_over_p0: p0 / distance
      between_rules: {measure: error, against: {rule: garavello-piccoli}, norm: relative, means: true}
    where: {test: [5.2.1, 5.2.2, 5.2.3, 5.3.2]}
  pressure:
    title: Test 5.2.4, gamma = 2 against LWR
    caption: >-
      At t = 0.3. Spread is the total variation of the density on road 1; the junction density is
      that in its last cell.
    columns:
      distance_gamma_1:
        measure: error
        run: {experiment: junctions}
        against: {experiment: lwr}
        norm: relative
        means: true
      distance_gamma_2: {measure: error, against: {experiment: lwr}, norm: relative, means: true}
      velocity: {measure: value, of: velocity, reduce: mean, road: road 1}
      velocity_lwr: {measure: value, of: velocity, reduce: mean, road: road 1, run: {experiment: lwr}}
      spread: {measure: value, reduce: variation, road: road 1}
      spread_lwr: {measure: value, reduce: variation, road: road 1, run: {experiment: lwr}}
      junction_density: {measure: history, of: last_density, road: road 1}
      junction_density_lwr: {measure: history, of: last_density, road: road 1, run: {experiment: lwr}}
  capacity-drop:
    title: Test 5.3.3, the capacity drop
    caption: >-
      The flow into road 3: its peak up to t = 0.1, its largest fall from an earlier value, and its
      last value. Then road 1 at the junction: its last flow over its demand, and the largest falls
      and rises of w, density and velocity.
    experiment: capacity
    columns:
      peak: {measure: history, of: inflow, road: road 3, reduce: max, time: 0.1}
      fall: {measure: history, of: inflow, road: road 3, reduce: drop}
      last: {measure: history, of: inflow, road: road 3}
      sent: {measure: history, of: outflow, road: road 1, hidden: true}
      demand: {measure: history, of: demand, road: road 1, hidden: true}
      served: sent / demand
      w_fall: {measure: history, of: w, road: road 1, reduce: drop}
      w_rise: {measure: history, of: w, road: road 1, reduce: rise}
      density_fall: {measure: history, of: last_density, road: road 1, reduce: drop}
      velocity_rise: {measure: history, of: last_velocity, road: road 1, reduce: rise}
  vehicles-created:
    title: Vehicles that each solver creates
    caption: Up to the end of each test; a negative number is a loss. Each road holds 0.1 to 0.7. Test 5.3.1 has the data of 5.2.1.
    experiment: [junctions, pressure, capacity]
    columns: *balance
  road-totals:
    title: Vehicles on each road
    caption: In the LWR reference, at the end of each test.
    experiment: lwr
    where: {mesh: fine}
    columns:
      road_1: {measure: history, of: vehicles, road: road 1}
      road_2: {measure: history, of: vehicles, road: road 2}
      road_3: {measure: history, of: vehicles, road: road 3}
      all_roads: {measure: history, of: vehicles}

claims:
  - item: Section 5.1
    claim: "P0, P1 and P3 converge at order k + 1: the shortfall on the finest mesh"
    table: table-5-1
    where: {degree: [0, 1, 3], cells: 320}
    value: degree + 1 - order_u
    at_most: 0.1
  - item: Section 5.1
    claim: "P2 converges at order 3: its order on the finest mesh"
    table: table-5-1
    where: {degree: 2, cells: 320}
    value: order_u
    at_least: 2.9
    expect: differs
    reason: The paper's own table shows 2.81. Lax-Friedrichs loses order at the sonic point.
  - item: Section 5.1
    claim: "With the Godunov flux P2 does converge at order 3 (our addition)"
    table: exact-errors
    where: {flux: godunov, degree: 2, cells: 320}
    value: order_u
    at_least: 2.9
  - &agrees
    item: Figure 5.2
    claim: "P1 to P3 agree with the LWR reference: relative L1 distance"
    table: junctions
    where: {test: 5.2.1, degree: [1, 2, 3]}
    value: distance
    at_most: 0.01
  - {<<: *agrees, item: Figure 5.3, where: {test: 5.2.2, degree: [1, 2, 3]}}
  - {<<: *agrees, item: Figure 5.4, where: {test: 5.2.3, degree: [1, 2, 3]}}
  - {<<: *agrees, item: Figure 5.8, where: {test: 5.3.2, degree: [1, 2, 3]}}
  - item: Figures 5.2 to 5.4
    claim: "Higher degrees resolve the waves much better than P0: P0's distance over theirs"
    table: junctions
    where: {degree: [1, 2, 3]}
    value: gain_over_p0
    at_least: 2
  - item: Figures 5.5 and 5.6
    claim: "With gamma = 1 the model recovers LWR: relative L1 distance"
    table: pressure
    value: distance_gamma_1
    at_most: 0.01
  - item: Figures 5.5 and 5.6
    claim: "With gamma = 2 vehicles are faster: mean velocity on road 1 over LWR's"
    table: pressure
    value: velocity / velocity_lwr
    at_least: 1
  - item: Figures 5.5 and 5.6
    claim: "With gamma = 2 the density is spread more evenly: its variation on road 1 over LWR's"
    table: pressure
    value: spread / spread_lwr
    at_most: 1
  - item: Figures 5.5 and 5.6
    claim: "With gamma = 2 the junction is less congested: the density before it over LWR's"
    table: pressure
    value: junction_density / junction_density_lwr
    at_most: 1
  - &alike
    item: Figure 5.7
    claim: "The two coupling rules give nearly the same: relative L1 distance"
    table: junctions
    where: {test: 5.2.1, rule: haut-bastin}
    value: between_rules
    at_most: 0.001
  - {<<: *alike, item: Figure 5.8, where: {test: 5.3.2, rule: haut-bastin}}
  - item: Figure 5.9
    claim: "On road 1 the density never falls, nor the velocity rises: the largest such change"
    table: capacity-drop
    where: {solver: demand-supply}
    value: max(density_fall, velocity_rise)
    at_most: 0.01
    expect: differs
    reason: >-
      Under Garavello-Piccoli the queue's density follows the w of the arriving drivers, which falls
      after t = 0.5.
  - item: Figure 5.10 (a, b)
    claim: "Under both rules road 1 sends less than it could: its last flow over its demand"
    table: capacity-drop
    where: {solver: demand-supply}
    value: served
    at_most: 0.99
  - item: Figure 5.10 (c)
    claim: "Under Haut-Bastin the outflow rises, then falls: the fall over the peak"
    table: capacity-drop
    where: {rule: haut-bastin, solver: [demand-supply, fluctuation]}
    value: fall / peak
    at_least: 0.05
  - item: Figure 5.10 (d)
    claim: "Under Garavello-Piccoli it does not fall: the fall over the last value"
    table: capacity-drop
    where: {rule: garavello-piccoli, solver: demand-supply}
    value: fall / last
    at_most: 0.01
  - item: Figure 5.10 (e)
    claim: "Under Haut-Bastin w falls and then rises: the lesser of the two changes"
    table: capacity-drop
    where: {rule: haut-bastin, solver: demand-supply}
    value: min(w_fall, w_rise)
    at_least: 0.01
  - item: Figure 5.10 (f)
    claim: "Under Garavello-Piccoli w stays nearly constant: its largest fall"
    table: capacity-drop
    where: {rule: garavello-piccoli, solver: demand-supply}
    value: w_fall
    at_most: 0.02
    expect: differs
    reason: >-
      On road 1 each vehicle keeps its initial w, which runs from 0.91 down to 0.75 under either
      rule. The w that this rule holds constant is that of road 3.
  - item: Section 2.2
    claim: "Junctions conserve vehicles, with the closed-form solver: the most created or lost"
    table: vehicles-created
    where: {solver: demand-supply}
    value: abs(created)
    at_most: 1e-12
  - item: Section 2.2
    claim: The same with the paper's solver
    table: vehicles-created
    where: {solver: fluctuation}
    value: abs(created)
    at_most: 1e-12
    expect: differs
    reason: The ghost states satisfy the coupling, but the numerical fluxes made from them do not.

figures:
  figure-5-1: {title: Figure 5.1, caption: "The smooth wave through a 1-1 junction at t = 0.1, beside P1 on one fine road."}
  figure-5-2: {title: Figure 5.2, caption: "One road into two (5.2.1) at t = 0.25."}
  figure-5-3: {title: Figure 5.3, caption: "Two roads into one (5.2.2) at t = 0.25.", snapshot: true}
  figure-5-4: {title: Figure 5.4, caption: "Two roads into two (5.2.3) at t = 0.25."}
  figure-5-5: {title: Figure 5.5, caption: "A congested merge (5.2.4) at t = 0.15: P2 with two pressures, beside LWR."}
  figure-5-6: {title: Figure 5.6, caption: The same at t = 0.3.}
  figure-5-7: {title: Figure 5.7, caption: "The two coupling rules where one road parts (5.3.1), at t = 0.25."}
  figure-5-8: {title: Figure 5.8, caption: "The two coupling rules at a merge (5.3.2), at t = 0.25."}
  figure-5-9: {title: Figure 5.9, caption: "Capacity drop (5.3.3): density and velocity on road 1, in the cell at the junction."}
  figure-5-10: {title: Figure 5.10, caption: "Capacity drop: road 1's flow and demand, the flow into road 3, and road 1's w. Under Haut-Bastin the outflow falls for a while.", snapshot: true}
  figure-5-11: {title: Figure 5.11, caption: "Capacity drop: the densities at t = 0.655."}
