description: Walk, crouch and rise with errors in the nominal mass, inertia and CoM
duration: 14
command:
  - {start: 0, height: 0.38}
  - {start: 2, forward: 0.2, ramp: 1}
  - {start: 6, height: 0.33, ramp: 1}
  - {start: 10, height: 0.40, ramp: 1}
gait: {type: walk}
model_error: {mass: [16, 20], inertia: [0.5, 2], com: [[-0.04, 0.04], [-0.02, 0.02], 0]}
windows: {steady: [3, 14]}
