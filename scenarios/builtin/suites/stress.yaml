# The default space of `sirius-bench stress`. The sizes are for Sirius-Belt, and --robot scales them.
# Each scenario has one main disturbance, at sizes up to about where the best controllers fail. Beside it are the
# conditions that no real test holds fixed: speed, friction, a light payload and some delay.
description: The default space of `sirius-bench stress`, with all kinds of disturbance at random sizes
seeds: 5
scenarios:
  - name: stress-push
    description: A push on the trunk from any side
    duration: 5
    sensing: onboard
    command: {start: 0.3, ramp: 0.5, forward: [0.3, 0.9]}
    disturbances:
      - {type: push, velocity: [[0, 4], 0, 0], angle: [-3.14, 3.14], start: [1.6, 2]}
      - {type: friction, value: [0.35, 1.1]}
      - {type: payload, share: [0, 0.25], start: 0.5, ramp: 0.5}
      - {type: action_delay, delay: [0, 0.014]}
    windows: {steady: [3.5, 5]}

  - name: stress-kick
    description: A short kick at any point of the trunk
    duration: 5
    sensing: onboard
    command: {start: 0.3, ramp: 0.5, forward: [0.3, 0.9]}
    disturbances:
      - type: push
        velocity: [[0, 3], 0, 0]
        angle: [-3.14, 3.14]
        position: [[-0.25, 0.25], [-0.08, 0.08], [-0.08, 0.08]]
        start: [1.6, 2]
        duration: 0.05
      - {type: friction, value: [0.35, 1.1]}
      - {type: payload, share: [0, 0.25], start: 0.5, ramp: 0.5}
      - {type: action_delay, delay: [0, 0.014]}
    windows: {steady: [3.5, 5]}

  - name: stress-leg
    description: A kick at a front shin and one at a rear shin
    duration: 5
    sensing: onboard
    command: {start: 0.3, ramp: 0.5, forward: [0.3, 0.9]}
    disturbances:
      - {type: push, body: FL_calf, velocity: [[0, 0.8], 0, 0], angle: [-3.14, 3.14], start: [1.2, 1.6], duration: 0.1}
      - {type: push, body: RR_calf, velocity: [[0, 0.8], 0, 0], angle: [-3.14, 3.14], start: [2, 2.4], duration: 0.1}
      - {type: friction, value: [0.35, 1.1]}
      - {type: payload, share: [0, 0.25], start: 0.5, ramp: 0.5}
      - {type: action_delay, delay: [0, 0.014]}
    windows: {steady: [3.5, 5]}

  - name: stress-load
    description: A heavy payload off centre, with a light push
    duration: 5
    sensing: onboard
    command: {start: 0.3, ramp: 0.5, forward: [0.3, 0.9]}
    disturbances:
      - {type: payload, share: [0, 1], position: [[-0.12, 0.12], [-0.05, 0.05], 0.1], start: 0.5, ramp: 0.5}
      - {type: push, velocity: [[0, 1.2], 0, 0], angle: [-3.14, 3.14], start: [1.6, 2]}
      - {type: friction, value: [0.35, 1.1]}
      - {type: action_delay, delay: [0, 0.014]}
    windows: {steady: [3, 5]}

  - name: stress-stairs-up
    description: Four stairs up, met at an angle
    duration: 7
    sensing: onboard
    command: {start: 0.3, ramp: 0.5, forward: [0.4, 0.9]}
    disturbances:
      - {type: steps, height: [0, 0.2], count: 4, tread: 0.38, distance: [0.7, 1], angle: [-0.5, 0.5]}
      - {type: friction, value: [0.35, 1.1]}
      - {type: payload, share: [0, 0.25], start: 0.5, ramp: 0.5}
      - {type: action_delay, delay: [0, 0.014]}
    windows: {steady: [1, 7]}

  - name: stress-stairs-down
    description: Four stairs down, met at an angle
    duration: 7
    sensing: onboard
    command: {start: 0.3, ramp: 0.5, forward: [0.4, 0.9]}
    disturbances:
      - {type: steps, height: [-0.2, 0], count: 4, tread: 0.38, distance: [0.7, 1], angle: [-0.5, 0.5]}
      - {type: friction, value: [0.35, 1.1]}
      - {type: payload, share: [0, 0.25], start: 0.5, ramp: 0.5}
      - {type: action_delay, delay: [0, 0.014]}
    windows: {steady: [1, 7]}

  - name: stress-ground
    description: Bumps on a slope in any direction
    duration: 5
    sensing: onboard
    command: {start: 0.3, ramp: 0.5, forward: [0.3, 0.9]}
    disturbances:
      - {type: rough_ground, height: [0, 0.12], wavelength: 0.6}
      - {type: slope, angle: [0, 0.35], direction: [-3.14, 3.14], start: 0.5, ramp: 1}
      - {type: friction, value: [0.35, 1.1]}
      - {type: payload, share: [0, 0.25], start: 0.5, ramp: 0.5}
      - {type: action_delay, delay: [0, 0.014]}
    windows: {steady: [2, 5]}

  - name: stress-commands
    description: A command in any direction, then a sudden change to another
    duration: 5
    sensing: onboard
    command:
      - {start: 0.3, ramp: 0.5, forward: [-1, 1.5], lateral: [-0.5, 0.5], yaw_rate: [-1.5, 1.5]}
      - {start: 2.5, ramp: 0.2, forward: [-1, 1.5], lateral: [-0.5, 0.5], yaw_rate: [-1.5, 1.5]}
    disturbances:
      - {type: friction, value: [0.35, 1.1]}
      - {type: payload, share: [0, 0.25], start: 0.5, ramp: 0.5}
      - {type: action_delay, delay: [0, 0.014]}
    windows: {steady: [3.2, 5]}

  - name: stress-signals
    description: Late, lost and noisy signals, with a light push
    duration: 5
    sensing: onboard
    command: {start: 0.3, ramp: 0.5, forward: [0.3, 0.9]}
    disturbances:
      - {type: action_delay, delay: [0, 0.04], jitter: [0, 0.01]}
      - {type: sensor_delay, delay: [0, 0.02]}
      - {type: packet_loss, probability: [0, 0.3], burst: 0.02}
      - {type: sensor_noise, gyro: [0, 0.1], joint_velocity: [0, 1]}
      - {type: push, velocity: [[0, 1.2], 0, 0], angle: [-3.14, 3.14], start: [1.6, 2]}
      - {type: friction, value: [0.35, 1.1]}
      - {type: payload, share: [0, 0.25], start: 0.5, ramp: 0.5}
    windows: {steady: [3, 5]}

  - name: stress-faults
    description: Weak motors, a steady pull and a wrong model
    duration: 5
    sensing: onboard
    command: {start: 0.3, ramp: 0.5, forward: [0.3, 0.9]}
    model_error: {mass: [19, 28.4], inertia: [0.6, 1.6], com: [[-0.03, 0.03], [-0.02, 0.02], 0]}
    disturbances:
      - {type: weak_motors, strength: [0.6, 1], start: 1}
      - {type: constant_force, force: [[0, 40], 0, 0], angle: [-3.14, 3.14], start: 1, ramp: 0.5}
      - {type: friction, value: [0.35, 1.1]}
      - {type: payload, share: [0, 0.25], start: 0.5, ramp: 0.5}
      - {type: action_delay, delay: [0, 0.014]}
    windows: {steady: [3, 5]}
