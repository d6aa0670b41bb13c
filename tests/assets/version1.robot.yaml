# A frozen sample of version 1. Do not edit it.
version: 1
model: dog.xml
name: rex
forward: x
up: z
lock: {neck: 1.5707963268}
feet: [FL_toe, FR_toe, RL_toe, RR_toe]
foot_radius: 0.03
torque_limits: [10, 11, 12]
knees: backward
stance_height: 0.25
