# Demand from a CSV file. For a while it exceeds what the exit lets through, and a queue forms.
units: {length: km, time: h}
model:
  name: lwr
  max_speed: 100
  speed_law: {name: triangular, critical_density: 20, jam_density: 120}  # per lane
scheme: godunov
time: {end: 2, outputs: 41}
roads:
  motorway:
    x: [0, 10]
    cells: 100
    lanes: 2
    initial: {density: 10}
    upstream: {flow: rush-hour.csv}  # relative to this file
    downstream: {flow: 3000}
