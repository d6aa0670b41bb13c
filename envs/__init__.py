"""The simulated plant. Importing this package registers `SiriusBelt-v0` with Gymnasium.

env, wrappers       the Gymnasium environment, and wrappers for learning
plant, plant_state  the sequence of one control tick, and the state that its kernels share
world               the MuJoCo model, with payloads
disturbances        the schedule of built-in disturbances, and calls to user-defined ones
link                delay and packet loss between the controller and the robot
contacts            ground truth on body contact, and on legs against obstacles
initial_state       the standing pose at reset
observation, truth  the controller's input, and the ground truth for metrics
actuators/          actuator delay, joint PD, motor limits and heating
sensing/            measurement, sensor errors and the state estimator
terrain/            floor, slopes, rough ground and steps
rendering/          images and the viewer window
"""

import gymnasium

from ..common.simulator import tolerate_broken_gl

tolerate_broken_gl()

# The environment checks the call order and each action itself, which is faster than Gymnasium's wrappers.
gymnasium.register(
    "SiriusBelt-v0",
    entry_point="sirius_bench.envs.env:SiriusBeltEnv",
    order_enforce=False,
    disable_env_checker=True,
)
