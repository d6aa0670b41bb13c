"""The description of a quadruped: all that a controller is told about the robot."""

from copy import deepcopy
from dataclasses import dataclass, field, replace

import numpy as np

from ..common.arrays import Array

LEGS = ("FL", "FR", "RL", "RR")
JOINTS = ("abduction", "hip", "knee")


@dataclass(frozen=True, eq=False)
class Robot:
    """A trunk and four legs of three hinges, in SI units.

    Geometry is given with every joint at zero, in the trunk frame: origin at the trunk's own CoM, x forward,
    y left, z up. Arrays of shape (4, 3, ...) go by `LEGS`, then `JOINTS`; those of shape (12,) are the same,
    flattened. Link `j` is all that moves rigidly with joint `j`. Inertias are about each part's own CoM.
    """

    name: str
    trunk_mass: float
    trunk_com: Array  # (3,), zero unless the description is wrong on purpose
    trunk_inertia: Array  # (3, 3)
    joint_anchors: Array  # (4, 3, 3)
    joint_axes: Array  # (4, 3, 3), unit vectors
    link_masses: Array  # (4, 3)
    link_coms: Array  # (4, 3, 3)
    link_inertias: Array  # (4, 3, 3, 3)
    feet: Array  # (4, 3), centres of the foot spheres
    foot_radius: float
    joint_ranges: Array  # (12, 2)
    torque_limits: Array  # (12,)
    armature: Array  # (12,), rotor inertia seen at the joint
    joint_damping: Array  # (12,), N·m·s/rad
    leg_length: float  # hip to knee plus knee to foot
    stance_height: float  # of the trunk's CoM above the ground
    stance_angles: Array  # (12,), at that height, with each foot under its hip joint
    joint_friction: Array = field(default_factory=lambda: np.zeros(12))  # (12,), dry friction in N·m
    inertia_scale: float = 1.0  # told rotational inertia over that of the fields above

    @property
    def mass(self) -> float:
        """Total mass."""
        return self.trunk_mass + float(self.link_masses.sum())

    def misdescribed(
        self, mass: float | None = None, inertia: float = 1.0, com: tuple[float, float, float] = (0, 0, 0)
    ) -> "Robot":
        """This robot with another total mass, its inertia scaled and the trunk's CoM shifted by `com`.

        The mass difference goes to the trunk. Below half the trunk's mass, all links shrink alike instead.
        The result shares no array with this robot, so a controller that writes to it harms only itself.
        """
        total = self.mass if mass is None else mass
        legs = float(self.link_masses.sum())
        shrink = min(1.0, total / (legs + self.trunk_mass / 2))
        return replace(
            deepcopy(self),
            trunk_mass=total - shrink * legs,
            trunk_com=self.trunk_com + np.asarray(com, dtype=float),
            link_masses=shrink * self.link_masses,
            link_inertias=shrink * self.link_inertias,
            inertia_scale=self.inertia_scale * inertia,
        )
