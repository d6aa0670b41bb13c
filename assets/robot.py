"""The nominal model of a quadruped: all that a controller knows about the robot."""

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
    y left, z up. Arrays of shape (4, 3, ...) are ordered by `LEGS`, then `JOINTS`. Those of shape (12,)
    are the same, flattened. Link `j` is everything that moves rigidly with joint `j`. Inertias are about
    each part's own CoM.
    """

    name: str
    trunk_mass: float  # kg
    trunk_com: Array  # (3,), m; zero unless a model error shifts it
    trunk_inertia: Array  # (3, 3), kg·m²
    joint_anchors: Array  # (4, 3, 3), m
    joint_axes: Array  # (4, 3, 3), unit vectors
    link_masses: Array  # (4, 3), kg
    link_coms: Array  # (4, 3, 3), m
    link_inertias: Array  # (4, 3, 3, 3), kg·m²
    feet: Array  # (4, 3), m, centres of the foot spheres
    foot_radius: float  # m
    joint_ranges: Array  # (12, 2), rad
    torque_limits: Array  # (12,), N·m
    armature: Array  # (12,), kg·m², rotor inertia reflected to the joint
    joint_damping: Array  # (12,), N·m·s/rad
    leg_length: float  # m, hip to knee plus knee to foot
    stance_height: float  # m, of the trunk's CoM above the ground
    stance_angles: Array  # (12,), rad, at that height, with each foot under its hip joint
    joint_friction: Array = field(default_factory=lambda: np.zeros(12))  # (12,), dry friction in N·m
    inertia_scale: float = 1.0  # model error: factor on the rotational inertia given by the fields above

    @property
    def mass(self) -> float:
        """Total mass, kg."""
        return self.trunk_mass + float(self.link_masses.sum())

    def misdescribed(
        self, mass: float | None = None, inertia: float = 1.0, com: tuple[float, float, float] = (0, 0, 0)
    ) -> "Robot":
        """Return a copy with model errors. It shares no array with this robot.

        Args:
            mass: Total mass, kg. The difference is applied to the trunk. If that would leave less than half
                of the trunk's mass, all links are scaled down instead.
            inertia: Factor on the rotational inertia.
            com: Shift of the trunk's CoM, m, in the trunk frame.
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
