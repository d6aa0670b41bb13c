description: Hard pushes on Go2, under conditions that the push axis of `limits` does not draw
seeds: 20
scenarios:
  - &flat
    name: flat
    robot: go2
    hardware: go2
    sensing: onboard
    duration: 5
    command: {start: 0.3, ramp: 0.5, forward: [0.3, 0.7]}
    disturbances:
      - &push {type: push, velocity: [[3, 5], 0, 0], angle: [-3.14, 3.14], start: [2, 2.4], duration: [0.05, 0.4]}
      - &floor {type: friction, value: [0.4, 1.0]}
  - {<<: *flat, name: standing, command: {forward: 0}}
  - {<<: *flat, name: fast, command: {start: 0.3, ramp: 1, forward: [1, 1.3]}}
  - {<<: *flat, name: high-friction, disturbances: [*push, {type: friction, value: [1.0, 1.5]}]}
  - {<<: *flat, name: high-point, disturbances: [{<<: *push, position: [0, 0, 0.06]}, *floor]}
  - {<<: *flat, name: loaded, disturbances: [*push, *floor, {type: payload, mass: 5, start: 0.5, ramp: 0.5}]}
  - {<<: *flat, name: bumps, disturbances: [*push, *floor, {type: rough_ground, height: 0.06, wavelength: 0.6}]}
  - {<<: *flat, name: slope, disturbances: [*push, *floor, {type: slope, angle: 0.2, direction: [-3.14, 3.14], start: 0.5, ramp: 1}]}
  - {<<: *flat, name: twice, duration: 6, disturbances: [*push, {<<: *push, start: [2.9, 3.3]}, *floor]}
