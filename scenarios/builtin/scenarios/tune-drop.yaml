description: 4 to 7 kg is added suddenly, and later removed
duration: 8
sensing: onboard
command: {height: 0.37}
gait: {type: trot, period: 0.34, duty: 0.55}
disturbances:
  - {type: payload, mass: [4, 7], shape: cylinder, drop: 0.01, start: [2.5, 3], stop: [5.5, 6]}
windows: {steady: [2.5, 8]}
