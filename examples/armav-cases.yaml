description: For each part of the ARMAV model, a scenario that is designed to need it
seeds: 4
scenarios:
  - &trot
    name: gait  # the only error comes from the swing legs
    duration: 12
    command: {height: 0.38}
    windows: {steady: [6, 12]}
  - <<: *trot
    name: wrong-inertia  # the error depends on the foot forces, which are not periodic: tests C·u
    model_error: {mass: 34.7, inertia: 2.5}
    disturbances: [{type: random_force, force: [0, 0, 20], torque: [2, 4, 0]}]
  - <<: *trot
    name: coupled  # one force moves height, roll and pitch together: tests the cross terms
    disturbances: [{type: random_force, force: [0, 0, 25], position: [0.15, 0.06, 0]}]
  - <<: *trot
    name: two-tones  # two sinusoidal forces, with sensor noise: tests the order and the MA part
    hardware: realistic
    disturbances:
      - {type: periodic_force, force: [0, 0, 25], frequency: 1.3}
      - {type: periodic_force, force: [0, 0, 25], frequency: 4.1}
  - <<: *trot
    name: load  # a nearly constant error, with actuator delay: tests the mean
    hardware: realistic
    gait: {type: trot, period: 0.36, duty: 0.6667}
    disturbances: [{type: payload, mass: 15, start: 1, ramp: 1}]
