# format-1.nc is the result of this case. Both must keep opening: never write them again.
units: {length: km, time: h}
model: {name: aw-rascle, pressure: {name: power, gamma: 1}}
scheme: {name: dg, degree: 2}
time: {end: 0.2, outputs: 3}
roads:
  north: {x: [-1, 0], cells: 4, initial: {density: 0.5 + 0.1 * x, velocity: 1 - density}}
  ramp: {x: [-1, 0], cells: 3, initial: {density: 0.2, velocity: 0.8}, upstream: {flow: 0.1}}
  main: {x: [0, 1], cells: 5, initial: {density: 0.1, velocity: 0.9}}
junctions:
  merge: {incoming: [north, ramp], outgoing: [main], priority: {north: 0.5, ramp: 0.5}}
