description: Trot in place with a nominal mass of 34.7 kg instead of 23.7 kg
duration: 20
command: {height: 0.38}
gait: {type: trot, period: 0.36, duty: 0.5}
model_error: {mass: 34.7}
windows: {steady: [10, 20]}
