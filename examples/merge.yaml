# A ramp joins a busy road. Each gives half of the outflow, so the busier road queues.
model: {name: aw-rascle, pressure: {name: power, gamma: 2}}
scheme: {name: dg, degree: 2}
time: {end: 0.3, outputs: 31}  # evenly spaced from 0 to the end
roads:  # x grows in the direction of travel
  north:
    x: [-1, 0]
    cells: 160
    initial: {density: "where(x < -0.5, 0.8, 0.5)", velocity: "1 - density"}
    upstream: fixed
  ramp: {x: [-1, 0], cells: 160, initial: {density: 0.2, velocity: 0.8}}
  main: {x: [0, 1], cells: 160, initial: {density: 0.1, velocity: 0.9}}
junctions:
  merge:
    incoming: [north, ramp]
    outgoing: [main]
    rule: haut-bastin
    priority: {north: 0.5, ramp: 0.5}
