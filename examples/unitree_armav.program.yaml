# `armav` as a Unitree program. It has never run on a robot, and has no safety logic.
#   sirius-bench run nominal --robot go2 -c examples/unitree_armav.program.yaml
# `python` must be the one with Sirius Bench and its extra `unitree`, so activate that environment.
protocol: unitree
command: [python, unitree_armav.py, --cyclonedds, "11"]
cyclonedds: "11"
keys: [[start, 0.5], [A, 0.02]]
