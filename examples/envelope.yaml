description: Disturbances near the limits of armav-plus, on realistic hardware
scenarios:
  - &walk
    name: delay-80ms
    duration: 4
    hardware: realistic
    command: {forward: 0.5}
    disturbances: [{type: action_delay, delay: 0.08}]
  - <<: *walk
    name: push-500N
    disturbances: [{type: push, force: [0, 500, 0], start: [1, 1.36]}]
  - <<: *walk
    name: stairs-16cm
    duration: 7
    disturbances: [{type: steps, height: 0.16, count: 3, tread: 0.38, distance: [0.7, 0.9]}]
