"""The full rigid-body dynamics of the nominal robot, computed by Pinocchio."""

import numpy as np
import pinocchio as pin

from ....assets.robot import Robot
from ....common.arrays import Array


def build_model(robot: Robot) -> pin.Model:
    """Build a floating trunk with 12 hinges. Gravity is off: the WBC adds it to the trunk's acceleration."""
    model = pin.Model()
    model.gravity = pin.Motion.Zero()
    here = pin.SE3.Identity()
    trunk = model.addJoint(0, pin.JointModelFreeFlyer(), here, "trunk")
    model.appendBodyToJoint(trunk, _inertia(robot.trunk_mass, robot.trunk_com, robot.trunk_inertia), here)
    for leg in range(4):
        parent, origin = trunk, np.zeros(3)
        for joint in range(3):
            anchor = robot.joint_anchors[leg, joint]
            hinge = pin.JointModelRevoluteUnaligned(*map(float, robot.joint_axes[leg, joint]))
            parent = model.addJoint(parent, hinge, pin.SE3(np.eye(3), anchor - origin), f"{leg}-{joint}")
            com = robot.link_coms[leg, joint] - anchor
            link = _inertia(robot.link_masses[leg, joint], com, robot.link_inertias[leg, joint])
            model.appendBodyToJoint(parent, link, here)
            origin = anchor
    model.armature = np.concatenate([np.zeros(6), robot.armature])
    return model


def _inertia(mass: float, com: Array, inertia: Array) -> pin.Inertia:
    return pin.Inertia(float(mass), np.array(com, dtype=float), (inertia + inertia.T) / 2)


class Dynamics:
    """Computes M and b of M q̈ + b = Sᵀτ + Jᵀf in the trunk frame, with the trunk's translation first.

    The trunk's linear velocity is set to zero. This changes no force, and makes the first entries of q̈ the
    trunk's classical acceleration minus gravity.
    """

    def __init__(self, robot: Robot) -> None:
        self.model = build_model(robot)
        self.data = self.model.createData()
        self.positions = pin.neutral(self.model)
        self.velocities = np.zeros(18)

    def terms(self) -> tuple[Array, Array]:
        """Return M, shape (18, 18), and b, shape (18,), at `positions` and `velocities`."""
        model, data, positions = self.model, self.data, self.positions
        return pin.crba(model, data, positions), pin.nonLinearEffects(model, data, positions, self.velocities)
