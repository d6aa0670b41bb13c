# go2-convex-mpc as a controller, for `--robot go2`. Using this file runs that project's code.
# It expects a clone in ./go2-convex-mpc and a Python environment in ./venv: see docs/programs.md.
version: 1
protocol: pipe
command: [venv/bin/python, adapter.py]
environment:
  PYTHONPATH: go2-convex-mpc/src/python
files:
  - go2-convex-mpc/src/python/convex_mpc
  - go2-convex-mpc/models/URDF/go2_description/urdf/go2_description.urdf

# It keeps its own gait, and controls the yaw rate but not the heading.
follows: [velocity, height]

parameters:
  # The values of that project's examples.
  gait_frequency: 3  # Hz
  duty: 0.6
  torque_share: 0.9  # of the motors' limits
  # It assumes ground at z = 0. With this, the adapter measures heights from the feet's last contacts.
  ground_from_feet: true
