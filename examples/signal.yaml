# A fixed-time signal: red for 30 s, then green for 30 s. 0.2 veh/s arrive, and 0.5 veh/s can leave.
# Each queue reaches 66.7 m back, and costs 150 vehicle-seconds.
title: Signal
units: {length: m, time: s}
model:
  name: lwr
  max_speed: 12.5
  speed_law: {name: triangular, critical_density: 0.04, jam_density: 0.15}
scheme: {name: godunov}
time: {end: 300, outputs: 301}
roads:
  approach: {x: [-200, 0], cells: 200, initial: {density: 0.016}, upstream: {flow: 0.2}}
  exit: {x: [0, 100], cells: 100, initial: {density: 0.016}}
junctions:
  light:
    incoming: [approach]
    outgoing: [exit]
    signal: {cycle: 60, green: {approach: [30, 60]}}
