version: 1
model: walk.onnx
robot: any
rate: 50
joints: [FR, FL, RR, RL]
default_pose: [0.0, 0.8, -1.5]
observations:
  - {term: linear_velocity, scale: 2.0, clip: 1}
  - {term: angular_velocity, scale: [0.25, 0.25, 0.5]}
  - gravity
  - {term: acceleration, scale: 0.1}
  - orientation
  - roll_pitch
  - command
  - {term: joint_positions, joints: [FL, FR, RL, RR]}
  - joint_angles
  - {term: joint_velocities, scale: 0.05, frames: 1}
  - last_action
  - foot_contacts
  - {term: phase, period: 0.6, rest_below: 0}
  - {term: constant, width: 2, scale: 0.5}
scale_first: false
history: {frames: 2, order: newest_first, layout: by_term, start: repeat}
action_scale: [0.125, 0.25, 0.25]
action_offset: [0.0, 0.7, -1.4]
action_clip: 5
target_clip: [-2.5, 2.5]
kp: 30
kd: 0.7
kd_is_total: true
imu_position: [0.01, 0, 0.02]
notes: [Every key and term of version 1]
