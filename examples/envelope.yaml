description: Disturbances near the limits of armav-plus, on Go2 with drawn conditions
scenarios:
  - &walk
    name: delay-100ms
    robot: go2
    hardware: go2
    duration: 3
    command: {forward: [0.45, 0.7]}
    disturbances:
      - {type: action_delay, delay: 0.1}
      - &floor {type: friction, value: [0.4, 1.0]}
  - <<: *walk
    name: push-5ms
    disturbances:
      - &push
        type: push
        velocity: [5, 0, 0]
        angle: [-3.14, 3.14]
        position: [[-0.1, 0.1], [-0.04, 0.04], [-0.02, 0.04]]
        start: [0.5, 0.82]
        duration: [0.05, 0.4]
      - *floor
  - <<: *walk
    name: high-side-push
    duration: 2
    disturbances: [{<<: *push, velocity: [0, 3.5, 0], angle: 0, position: [0, 0, 0.05], duration: 0.2}, *floor]
  - <<: *walk
    name: stairs-up-17cm
    duration: 6
    disturbances:
      - &stairs {type: steps, height: 0.17, count: 3, tread: 0.3, distance: [0.5, 0.7], angle: [-0.5, 0.5]}
      - *floor
  - <<: *walk
    name: stairs-down-17cm
    duration: 5
    disturbances: [{<<: *stairs, height: -0.17}, *floor]
