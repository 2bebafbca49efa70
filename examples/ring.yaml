# A smooth wave on a ring road steepens. It breaks at t = 0.64; until then the solution is known.
#   roadwave converge examples/ring.yaml --cells 20,40,80 --set scheme.degree=1
model: lwr
scheme: {name: dg, degree: 2}
time: {end: 0.3, outputs: 7}
roads:
  ring:
    x: [-1, 1]
    cells: 40
    initial: {density: 0.5 + 0.25 * cos(pi * x)}
    upstream: periodic
    downstream: periodic
