description: Trot in place with too high a nominal mass and inertia
duration: 8
command: {height: 0.37}
gait: {type: trot, period: 0.38}
model_error: {mass: [27, 32], inertia: [1.4, 2], com: [[-0.02, 0.02], 0, 0]}
windows: {steady: [4, 8]}
