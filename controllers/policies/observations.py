"""Builds the input of an exported network from the benchmark's observations."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...assets.robot import Robot
from ...common.arrays import Array, IntArray
from ...common.policy import Features, in_robot_order, rotation_of
from .description import Description, Term
from .joint_names import joint_indices
from .robots import imu_offset


class ObservationBuilder:
    """Builds each frame from the terms of a description, and keeps the history of one episode."""

    def __init__(self, description: Description, robot: Robot) -> None:
        self._description, terms = description, description.observations
        order = joint_indices(description.joints)
        self._pose = in_robot_order(description.default_pose, order)
        self._orders = [np.array(joint_indices(term.joints) if term.joints else order) for term in terms]
        self._legs = list(dict.fromkeys(index // 3 for index in order))
        x, y, z = imu_offset(description, robot)
        # This matrix times ω is ω × offset.
        self._imu_cross = np.array([[0, z, -y], [-z, 0, x], [y, -x, 0]])

        self._scale = np.concatenate([np.broadcast_to(term.scale, term.size) for term in terms])
        bounds = [term.clip or (-np.inf, np.inf) for term in terms]
        sizes = [term.size for term in terms]
        self._bounds = list(np.repeat(bounds, sizes, axis=0).T) if any(term.clip for term in terms) else None
        self._layout = _layout(description)
        self._frames = np.zeros((self._layout.max() // self._scale.size + 1, self._scale.size), np.float32)
        self._start: float | None = None

    def __call__(self, observation: Mapping[str, Any], last_action: Array) -> tuple[Features, Features]:
        """Append a frame to the history.

        Args:
            observation: The environment's observation.
            last_action: The previous clipped action, shape (12,), in the policy's joint order.

        Returns:
            The network's input, shape (width,), and the newest frame alone.
        """
        observation = {key: np.asarray(value) for key, value in observation.items()}
        first = self._start is None
        if first:
            self._start = float(observation["time"][0])
        rotation = rotation_of(observation["orientation"])
        terms = zip(self._description.observations, self._orders, strict=True)
        frame = np.concatenate([self._value(*each, observation, rotation, last_action) for each in terms])
        if self._description.scale_first:
            frame = clip_optional(frame * self._scale, self._bounds)
        else:
            frame = clip_optional(frame, self._bounds) * self._scale
        self._frames[1:] = (
            frame if first and self._description.history.start == "repeat" else self._frames[:-1]
        )
        self._frames[0] = frame
        return self._frames.take(self._layout), self._frames[0]

    def _value(
        self, term: Term, order: IntArray, observation: Mapping[str, Any], rotation: Array, last: Array
    ) -> Any:
        """Compute one term, unscaled. Vectors are in the trunk frame."""
        match term.term:
            case "linear_velocity":
                return (
                    observation["linear_velocity"] @ rotation
                    + self._imu_cross @ observation["angular_velocity"]
                )
            case "gravity":
                return -rotation[2]
            case "roll_pitch":
                x, y, z = rotation[2]
                return math.atan2(y, z), math.atan2(-x, math.hypot(y, z))
            case "command":
                return observation["command"][1:]
            case "joint_positions":
                return (observation["joint_positions"] - self._pose)[order]
            case "joint_angles":
                return observation["joint_positions"][order]
            case "joint_velocities":
                return observation["joint_velocities"][order]
            case "last_action":
                return last
            case "foot_contacts":
                return observation["foot_contacts"][self._legs]
            case "phase" if math.hypot(*observation["command"][1:]) < term.rest_below:
                return 0.0, 0.0
            case "phase":
                angle = math.tau * (observation["time"][0] - self._start) / term.period
                return math.sin(angle), math.cos(angle)
            case "constant":
                return np.ones(term.size)
        return observation[term.term]


def clip_optional(values: Array, bounds: list[Array] | None) -> Array:
    """Clip to optional bounds. This is several times faster than `np.clip`, which would dominate a step."""
    return np.minimum(np.maximum(values, bounds[0]), bounds[1]) if bounds else values


def _layout(description: Description) -> IntArray:
    """Return the index of each input element in the flattened history, which is stored newest first."""
    terms = description.observations
    ends = np.cumsum([term.size for term in terms])
    blocks = [  # One for each term: (frames, size).
        np.add.outer(np.multiply(description.history.ages_of(term), ends[-1]), range(end - term.size, end))
        for term, end in zip(terms, ends, strict=True)
    ]
    if description.history.layout == "by_frame":
        return np.hstack(blocks).ravel()
    return np.concatenate([block.ravel() for block in blocks])
