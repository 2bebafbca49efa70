# Two lanes narrow to one. For 15 minutes the demand is 900 veh/h above the one lane's capacity.
# 225 vehicles pile up, and clear in another 15 minutes: a delay of 56.25 vehicle-hours.
title: Lane drop
units: {length: km, time: h}
model:
  name: lwr
  max_speed: 90
  speed_law: {name: triangular, critical_density: 20, jam_density: 140}  # per lane: 1800 veh/h
scheme: {name: godunov}
time: {end: 1, outputs: 121}
roads:
  wide:
    x: [0, 4]
    cells: 200
    lanes: 2
    initial: {density: 10}
    upstream: {flow: {at: [0, 0.1, 0.35], values: [900, 2700, 900], interpolation: step}}
  narrow: {x: [4, 5], cells: 50, initial: {density: 10}}
junctions:
  drop: {incoming: [wide], outgoing: [narrow]}
