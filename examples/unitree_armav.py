"""Run `armav` as a deployment program for the Unitree Go2, on its DDS topics.

    sirius-bench run nominal --robot go2 -c examples/unitree_armav.program.yaml

THIS PROGRAM HAS NEVER RUN ON A ROBOT, AND HAS NO SAFETY LOGIC: no emergency stop, no joint or torque limits,
no fall detection, and no check for lost states. It uses the loopback interface unless it is given another.

The key start moves the legs to the standing pose. Releasing the key A then starts the trot, and the sticks
command up to 1 m/s and 1 rad/s. The controller runs once for each state, and needs one every 2 ms.
"""

import argparse
import gc
from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np
from cyclonedds.core import InstanceState, ReadCondition, SampleState, ViewState, WaitSet
from cyclonedds.domain import Domain, DomainParticipant
from cyclonedds.util import duration

from sirius_bench.assets import Robot, load_robot
from sirius_bench.common.drivers import ANGLE, KD, KP, SPEED, TORQUE
from sirius_bench.controllers import make_controller
from sirius_bench.controllers.programs.unitree import messages
from sirius_bench.controllers.programs.unitree.topics import Reader, Writer
from sirius_bench.envs.state_estimator import StateEstimator

STAND_UP_TICKS = 250
CONTACT_FORCE = 8  # in the counts of `foot_force`, which are N in the bridge. A robot's need calibration
TROT = (0.32, 0.5, 0.0, 0.5, 0.5, 0.0)  # period, duty factor and phases: the benchmark's default for the Go2
CONFIGURATION = """<CycloneDDS><Domain><General><Interfaces>
    <NetworkInterface name="{}"/>
</Interfaces></General></Domain></CycloneDDS>"""


def warm_up() -> None:
    """Walk in simulation first, because two things would stall a later tick for about 70 ms.

    Numba loads each kernel at its first call, some only after 3 s. And a full garbage collection visits every
    object that the imports made, unless they are frozen.
    """
    scenario = {"name": "warm-up", "robot": "go2", "duration": 4, "sensing": "onboard"}
    with gymnasium.make("sirius_bench.envs:SiriusBelt-v0", scenario=scenario) as env:
        observation, _ = env.reset(seed=0)
        controller = make_controller("armav", load_robot("go2"))
        for _ in range(2000):
            observation, *_ = env.step(controller.drive(observation))
    gc.collect()
    gc.freeze()


def receive(participant: DomainParticipant, version: str) -> Iterator[Any]:
    """Yield each state as it arrives."""
    reader, waiting = Reader(participant, "rt/lowstate", messages.LOW_STATE, version), WaitSet(participant)
    waiting.attach(ReadCondition(reader.entity, SampleState.Any | ViewState.Any | InstanceState.Any))
    while True:
        waiting.wait(duration(infinite=True))
        if data := reader.take():
            yield messages.decode(messages.LOW_STATE, data)


def is_pressed(state: Any, key: str) -> bool:
    return bool(messages.remote_of(state)["keys"] >> messages.KEYS.index(key) & 1)


def read_sensors(state: Any) -> dict[str, Any]:
    """Convert a state to the sensor fields of our observation."""
    imu, motors = state["imu_state"], state["motor_state"][messages.MOTORS]
    readings = {
        "orientation": imu["quaternion"],
        "angular_velocity": imu["gyroscope"],
        "acceleration": imu["accelerometer"],
        "joint_positions": motors["q"],
        "joint_velocities": motors["dq"],
        "foot_contacts": state["foot_force"][messages.FEET] > CONTACT_FORCE,
    }
    return {name: values.astype(float) for name, values in readings.items()}


def control(robot: Robot, states: Iterator[Any]) -> Iterator[np.ndarray]:
    """Yield a driver command, shape (5, 12), for each state."""
    controller, estimator = make_controller("armav", robot), StateEstimator(robot)
    command = np.zeros((5, 12))
    while not is_pressed(state := next(states), "start"):
        yield command

    command[KP], command[KD] = 60, 2
    for angles in np.linspace(read_sensors(state)["joint_positions"], robot.stance_angles, STAND_UP_TICKS):
        command[ANGLE] = angles
        yield command
        state = next(states)
    for pressed in (True, False):
        while is_pressed(state, "A") != pressed:
            yield command
            state = next(states)

    start = int(state["tick"])
    while True:
        observation: Any = read_sensors(state)
        observation["position"], observation["linear_velocity"] = estimator.update(**observation)
        remote = messages.remote_of(state)
        observation["command"] = np.array([robot.stance_height, remote["ly"], -remote["lx"], -remote["rx"]])
        observation["time"], observation["gait"] = np.array([(state["tick"] - start) / 1000]), np.array(TROT)
        yield controller.drive(observation)
        state = next(states)


def encode(command: np.ndarray) -> bytes:
    """Convert a driver command to a message for `rt/lowcmd`."""
    message = messages.blank(messages.LOW_COMMAND)
    message["head"], message["level_flag"] = (0xFE, 0xEF), 0xFF
    motors = message["motor_cmd"]
    motors["mode"] = 0x01
    for name, row in {"q": ANGLE, "dq": SPEED, "kp": KP, "kd": KD, "tau": TORQUE}.items():
        motors[name][messages.MOTORS] = command[row]
    message["crc"] = messages.crc(message)
    return messages.encode(message)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("interface", nargs="?", default="lo", help="network interface (default: lo)")
    parser.add_argument("--cyclonedds", choices=["0.10", "11"], default="0.10", help="the peer's version")
    arguments = parser.parse_args()
    warm_up()
    _domain = Domain(0, CONFIGURATION.format(arguments.interface))  # It must stay referenced.
    participant = DomainParticipant(0)
    writer = Writer(participant, "rt/lowcmd", messages.LOW_COMMAND, arguments.cyclonedds)
    for command in control(load_robot("go2"), receive(participant, arguments.cyclonedds)):
        writer.write(encode(command))


if __name__ == "__main__":
    main()
