"""Builds the inputs of an exported network from the benchmark's observations."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...assets.robot import Robot
from ...common.arrays import Array, IntArray
from ...common.errors import InputError
from ...common.policy import Features, in_robot_order
from .description import Description
from .joint_names import joint_indices
from .networks import Network, Signature, WrongWidth, open_network
from .robots import imu_offset
from .terms import Input, Term


@dataclass
class PolicyStep:
    """The values from which all terms of one policy step are computed."""

    observation: Mapping[str, Array]
    rotation: Array  # (3, 3), trunk to world frame
    time: float  # s since the first step
    actions: Array  # (MAX_FRAMES, 12): earlier clipped actions, newest first, in the policy's joint order
    filtered_action: Array  # (12,), in the policy's joint order
    main: tuple[Features, Features] | None = None  # the main input and its newest frame, once they are built


class ObservationBuilder:
    """Builds each frame of one input, runs its encoders, and keeps its history."""

    def __init__(self, source: Input, description: Description, robot: Robot) -> None:
        self._terms = terms = source.observations
        self._scale_first, self._repeat = description.scale_first, source.history.start == "repeat"
        order = joint_indices(description.joints)
        self._pose = in_robot_order(description.default_pose, order)
        self._orders = [np.array(joint_indices(term.joints) if term.joints else order) for term in terms]
        self._legs = list(dict.fromkeys(index // 3 for index in order))
        x, y, z = imu_offset(description, robot)
        # This matrix times ω is ω × offset.
        self._imu_cross = np.array([[0, z, -y], [-z, 0, x], [y, -x, 0]])
        self._encoders = {
            index: _Encoder(term, description, robot) for index, term in enumerate(terms) if term.model
        }

        self._scale = np.concatenate([np.broadcast_to(term.scale, term.size) for term in terms])
        bounds = [term.clip or (-np.inf, np.inf) for term in terms]
        sizes = [term.size for term in terms]
        self._bounds = list(np.repeat(bounds, sizes, axis=0).T) if any(term.clip for term in terms) else None
        self._layout = _layout(source)
        self._frames = np.zeros((self._layout.max() // source.frame + 1, source.frame), np.float32)
        self._first = True

    def reset(self) -> None:
        self._frames[:], self._first = 0, True
        for encoder in self._encoders.values():
            encoder.reset()

    def __call__(self, step: PolicyStep) -> tuple[Features, Features]:
        """Append a frame to the history. Return the whole input, shape (width,), and the new frame alone."""
        frame = np.concatenate([self._value(index, step) for index in range(len(self._terms))])
        if self._scale_first:
            frame = clip_optional(frame * self._scale, self._bounds)
        else:
            frame = clip_optional(frame, self._bounds) * self._scale
        self._frames[1:] = frame if self._first and self._repeat else self._frames[:-1]
        self._frames[0], self._first = frame, False
        return self._frames.take(self._layout), self._frames[0]

    def _value(self, index: int, step: PolicyStep) -> Any:
        """Compute one term, unscaled. Vectors are in the trunk frame."""
        term, order = self._terms[index], self._orders[index]
        observation, rotation = step.observation, step.rotation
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
            case "joint_velocities" | "joint_torques":
                return observation[term.term][order]
            case "last_action":
                return step.actions[term.age]
            case "filtered_action":
                return step.filtered_action
            case "foot_contacts" | "foot_forces":
                return observation[term.term][self._legs]
            case "phase" if math.hypot(*observation["command"][1:]) < term.rest_below:
                return np.full(term.size, term.rest_value)
            case "phase":
                return _clocks(term, step.time)
            case "constant":
                return np.ones(term.size)
            case "encoder":
                return self._encoders[index](step)
        return observation[term.term]


class _Encoder:
    """The network of an `encoder` term, with the builder of its input if it has its own."""

    def __init__(self, term: Term, description: Description, robot: Robot) -> None:
        assert term.model is not None
        source = term.input or description.main_input
        self._builder = ObservationBuilder(source, description, robot) if term.input else None
        signature = Signature(source.width, source.frame, encoded=term.size, output=term.output)
        try:
            self._network: Network = open_network(term.model, signature)
        except WrongWidth as error:
            raise InputError(
                f"the encoder's input adds up to {source.width} numbers, as {source.sum_of_widths()}, but "
                f"{term.model} {error}. Correct the term's `input`"
            ) from None

    def reset(self) -> None:
        self._network.reset()
        if self._builder:
            self._builder.reset()

    def __call__(self, step: PolicyStep) -> Array:
        inputs = self._builder(step) if self._builder else step.main
        assert inputs is not None
        return self._network(*inputs)


def _clocks(term: Term, time: float) -> list[float]:
    assert term.period is not None
    cycles = [time / term.period + offset for offset in term.offsets]
    if term.shape == "ramp":
        return [round(cycle, 9) % 1 for cycle in cycles]  # Rounding makes a whole period wrap to 0.
    waves = {"sine": [math.sin], "cosine": [math.cos], "sine_cosine": [math.sin, math.cos]}[term.shape]
    return [wave(math.tau * cycle) for wave in waves for cycle in cycles]


def clip_optional(values: Array, bounds: list[Array] | None) -> Array:
    """Clip to optional bounds. This is several times faster than `np.clip`, which would dominate a step."""
    return np.minimum(np.maximum(values, bounds[0]), bounds[1]) if bounds else values


def _layout(source: Input) -> IntArray:
    """Return the index of each input element in the flattened history, which is stored newest first."""
    terms = source.observations
    ends = np.cumsum([term.size for term in terms])
    blocks = [  # One for each term: (frames, size).
        np.add.outer(np.multiply(source.history.ages_of(term), ends[-1]), range(end - term.size, end))
        for term, end in zip(terms, ends, strict=True)
    ]
    if source.history.layout == "by_frame":
        return np.hstack(blocks).ravel()
    return np.concatenate([block.ravel() for block in blocks])
