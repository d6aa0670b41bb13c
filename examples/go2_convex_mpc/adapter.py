"""Run go2-convex-mpc (github.com/elijah-waichong-chan/go2-convex-mpc, commit 77d4e8d) as a pipe program.

It runs in that project's environment, and does not import Sirius Bench. The project's code, model, gains
and gait are unchanged. The adapter converts frames, and applies a scenario's model error to that model, so
that the error reaches this controller as it reaches ours.
"""

import os
import sys
from typing import BinaryIO

import numpy as np

# That project prints on standard output. Keep the protocol's stream apart before importing it.
ANSWERS = os.fdopen(os.dup(1), "wb", buffering=0)
os.dup2(2, 1)

import pinocchio as pin  # noqa: E402
from convex_mpc.centroidal_mpc import CentroidalMPC  # noqa: E402
from convex_mpc.com_trajectory import ComTraj  # noqa: E402
from convex_mpc.gait import Gait  # noqa: E402
from convex_mpc.go2_robot_data import PinGo2Model  # noqa: E402
from convex_mpc.leg_controller import LegController  # noqa: E402

RATE = 250  # Hz. Its examples use 200 Hz, which is not a whole number of our 2 ms ticks
TICKS_PER_SOLVE = 5  # 50 Hz, as in its examples
HORIZON = 16  # steps, over one gait cycle
GO2_MASS = 15.206408  # kg, of our `go2`. Its URDF has lighter calves, and the adapter keeps those
LEGS = ("FL", "FR", "RL", "RR")  # Its joint order, signs and zeros are those of our `go2`.


class Adapter:
    def __init__(self, robot: dict[str, np.ndarray]) -> None:
        self.robot, self.model = robot, PinGo2Model()
        # Our trunk frame is at the trunk's CoM. `origin` is that of its URDF, in our frame.
        self.origin = robot["joint_anchors"][:3] - self.model.model.jointPlacements[2].translation
        self.apply_model_error()

        upright = np.array([0.0, 0.0, 0.0, 1.0])
        self.model.update_model(np.r_[self.origin, upright, np.zeros(12)], np.zeros(18))
        if not np.allclose(np.ravel(self.model.get_foot_placement_in_world()), robot["feet"], atol=0.005):
            sys.exit("go2-convex-mpc has the geometry of a Go2. Add --robot go2")
        # We command the height of the trunk's CoM, and it controls that of the whole robot's.
        self.model.update_model(np.r_[self.origin, upright, robot["stance_angles"]], np.zeros(18))
        self.com_above_trunk = float(self.model.pos_com_world[2])

        self.gait = Gait(robot["parameters.gait_frequency"][0], robot["parameters.duty"][0])
        self.legs, self.reference = LegController(), ComTraj(self.model)
        self.mpc: CentroidalMPC | None = None
        self.ticks, self.forces, self.contact_heights = 0, np.zeros((4, 3)), np.zeros(4)

    def apply_model_error(self) -> None:
        """Change the trunk of its own model as the nominal robot differs from a true Go2."""
        trunk = self.model.model.inertias[1]
        mass = trunk.mass + self.robot["mass"][0] - GO2_MASS
        self.model.model.inertias[1] = pin.Inertia(mass, trunk.lever + self.robot["trunk_com"], trunk.inertia)

    def update_state(self, observation: np.ndarray) -> None:
        """Convert to Pinocchio's state: quaternion x, y, z, w, and both velocities in the base frame."""
        position, quaternion, velocity, omega, _, angles, speeds, contacts = np.split(
            observation[1:45], [3, 7, 10, 13, 16, 28, 40]
        )
        rotation = pin.Quaternion(*quaternion).toRotationMatrix()
        ground = self.contact_heights.mean() * self.robot["parameters.ground_from_feet"][0]
        base = position + rotation @ self.origin - [0, 0, ground]
        base_velocity = rotation.T @ velocity + np.cross(omega, self.origin)
        self.model.update_model(
            np.r_[base, np.roll(quaternion, -1), angles], np.r_[base_velocity, omega, speeds]
        )
        soles = np.array(self.model.get_foot_placement_in_world())[:, 2] - self.robot["foot_radius"]
        self.contact_heights = np.where(contacts > 0, soles + ground, self.contact_heights)

    def solve(self, time: float, command: np.ndarray) -> None:
        height, forward, lateral, yaw_rate = command
        body = self.model.data.Ig
        self.model.data.Ig = pin.Inertia(body.mass, body.lever, self.robot["inertia_scale"] * body.inertia)
        goal = forward, lateral, height + self.com_above_trunk, yaw_rate
        self.reference.generate_traj(self.model, self.gait, time, *goal, self.gait.gait_period / HORIZON)
        self.mpc = self.mpc or CentroidalMPC(self.model, self.reference)
        solution = self.mpc.solve_QP(self.model, self.reference)["x"].full().ravel()
        self.forces = solution[12 * self.reference.N :][:12].reshape(4, 3)  # The states come first.

    def torques(self, observation: np.ndarray) -> np.ndarray:
        time = observation[0]
        self.update_state(observation)
        if self.ticks % TICKS_PER_SOLVE == 0:
            self.solve(time, observation[45:49])
        self.ticks += 1
        outputs = (
            self.legs.compute_leg_torque(leg, self.model, self.gait, force, time)
            for leg, force in zip(LEGS, self.forces, strict=True)
        )
        limits = self.robot["parameters.torque_share"] * self.robot["torque_limits"]
        return np.concatenate([output.tau for output in outputs]).clip(-limits, limits)


def read_robot(source: BinaryIO) -> dict[str, np.ndarray]:
    if source.readline() != b"sirius-bench 1\n":
        sys.exit("This program needs version 1 of the protocol of Sirius Bench.")
    lines = (line.decode().split() for line in iter(source.readline, b"end\n"))
    return {name: np.array(values, dtype=float) for name, *values in lines if name != "name"}


def main() -> None:
    adapter = Adapter(read_robot(sys.stdin.buffer))
    ANSWERS.write(b"ready 1 %d\n" % RATE)
    while message := sys.stdin.buffer.read(73 * 8):
        observation = np.frombuffer(message, "<f8")
        # Targets and gains are zero, so the drivers apply only the torques.
        answer = np.r_[observation[0], np.zeros(48), adapter.torques(observation)]
        ANSWERS.write(answer.astype("<f8").tobytes())


if __name__ == "__main__":
    main()
