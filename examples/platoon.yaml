# A platoon of three classes disperses, and the fastest take the lead.
units: {length: km, time: h}
model:
  name: multiclass-lwr
  max_speeds: [60, 90, 120]
  speed_law: {name: greenshields, jam_density: 150}
scheme: {name: weno, multiresolution: {tolerance: 1e-3, levels: 3}}
time: {end: 0.02, outputs: [0, 0.005, 0.01, 0.02]}
roads:
  highway:
    x: [0, 4]
    cells: 512  # a multiple of 2^levels
    initial:
      density:  # one entry for each class
        - 30 * clip(min(10*x, 10 - 10*x), 0, 1)
        - 60 * clip(min(10*x, 10 - 10*x), 0, 1)
        - 30 * clip(min(10*x, 10 - 10*x), 0, 1)
    upstream: {density: 0}
