description: Three 5 kg plates are stacked on the trunk while it trots in place, with onboard sensing
duration: 35
sensing: onboard
command: {height: 0.38}
# With only two feet in stance, the knee torque limit leaves too little margin for these payloads.
gait: {type: trot, period: 0.36, duty: 0.6667}
disturbances:  # steel plates
  - {type: payload, mass: 5, size: [0.2, 0.16, 0.02], position: [0, 0, 0.06], start: 5, ramp: 0.5}
  - {type: payload, mass: 5, size: [0.2, 0.16, 0.02], position: [0, 0, 0.08], start: 15, ramp: 0.5}
  - {type: payload, mass: 5, size: [0.2, 0.16, 0.02], position: [0, 0, 0.10], start: 25, ramp: 0.5}
windows: {5kg: [8, 15], 10kg: [18, 25], 15kg: [28, 35], all: [5, 35]}
