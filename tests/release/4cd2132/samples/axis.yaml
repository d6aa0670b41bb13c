version: 1
name: shove
description: Every key of version 1
scenario:
  duration: 1.5
  disturbances: [{type: push, force: [0, 0, 0], start: 0.2}]
field: {disturbances.0.force.1: 1}
easiest: 0
hardest: 1200
step: 300
unit: N
variants:
  early:
  late: {disturbances.0.start: 0.3}
headway: 0.4
max_headway: 3
