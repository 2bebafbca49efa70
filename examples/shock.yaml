# Fast traffic meets slow traffic: a shock runs upstream, and a contact follows the slow vehicles.
#   roadwave run examples/shock.yaml -o shock.nc
#   roadwave converge examples/shock.yaml --cells 100,200,400
model: {name: aw-rascle, pressure: {name: power, gamma: 1}}
scheme: muscl
time: {end: 1, outputs: 21}
roads:
  main:
    x: [-1, 1]
    cells: 200
    initial:
      left: {density: 0.4, velocity: 0.6}
      right: {density: 0.7, velocity: 0.1}
