description: Heavy loads and a sudden load, in the default trot
scenarios:
  - &heavy
    name: heavy-26kg
    duration: 16
    sensing: onboard
    command: {height: 0.40, forward: 0.3}
    disturbances: [{type: payload, mass: 26, start: 1, ramp: 5}]
  - <<: *heavy
    name: heavy-30kg
    disturbances: [{type: payload, mass: 30, start: 1, ramp: 5}]
  - name: sudden-10kg
    duration: 8
    sensing: onboard
    disturbances: [{type: payload, mass: 10, start: [5, 5.36]}]  # at a random gait phase
    windows: {steady: [5, 8]}
