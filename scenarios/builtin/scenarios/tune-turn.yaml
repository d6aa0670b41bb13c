description: Speed up and turn with 4 to 7 kg, with too low a nominal inertia
duration: 8
sensing: onboard
initial_yaw: 2.5
command:
  - {start: 0, height: 0.38}
  - {start: 1.5, forward: [0.4, 0.7], ramp: 1}
  - {start: 4, yaw_rate: [0.5, 0.9], ramp: 0.5}
model_error: {inertia: [0.5, 0.8]}
disturbances:
  - {type: payload, mass: [4, 7], position: [-0.04, 0, 0.1], ramp: 1}
windows: {steady: [3, 8]}
