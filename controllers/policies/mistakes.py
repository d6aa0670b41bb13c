"""Common mistakes in a policy description, each with the change that corrects it."""

from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...assets.robot import LEGS
from ...common.policy import in_robot_order
from .description import Description
from .joint_names import SDK_LEGS, joint_indices, joints_of

_LEG_ORDERS = (LEGS, SDK_LEGS, ("FL", "RL", "FR", "RR"))
_PER_JOINT = ("default_pose", "action_offset", "action_scale", "kp", "kd")
_BODY = ("linear_velocity", "angular_velocity", "gravity")
_LEGGED_GYM_SCALES = {"linear_velocity": 2.0, "angular_velocity": 0.25, "joint_velocities": 0.05}


class Mistake(NamedTuple):
    subject: str  # the setting that is wrong, for messages
    correction: str  # the corrected value, in words
    changes: dict[str, Any]  # the correction, as for `--set`


def common_mistakes(given: Description) -> list[Mistake]:
    """List the candidate corrections. Each changes one aspect of the description."""
    return [*_joint_orders(given), *_histories(given), *_term_orders(given), *_scales(given)]


def _joint_orders(given: Description) -> Iterator[Mistake]:
    """Try other joint orders, both with the lists of 12 unchanged and with them reordered to match."""
    order = joint_indices(given.joints)
    lists = {key: getattr(given, key) for key in _PER_JOINT if np.size(getattr(given, key)) == 12}
    for legs, by_leg in product(_LEG_ORDERS, (True, False)):
        joints = list(legs) if by_leg else joints_of(legs, by_leg)
        if (new := joint_indices(joints)) == order:
            continue
        correction = f"the legs as {', '.join(legs)}" + ("" if by_leg else ", and all abductions first")
        yield Mistake("joint order", correction, {"joints": joints})
        moved = {key: tuple(in_robot_order(values, order)[new].tolist()) for key, values in lists.items()}
        if moved := {key: values for key, values in moved.items() if values != lists[key]}:
            yield Mistake("joint order", correction, {"joints": joints, **moved})
    pose = np.array(in_robot_order(given.default_pose, order))
    if pose[::3].any():
        pose[::3] *= -1
        yield Mistake(
            "default pose", "the abductions' signs reversed", {"default_pose": pose[order].tolist()}
        )


def _histories(given: Description) -> Iterator[Mistake]:
    history = given.history
    if given.main_input.width == given.main_input.frame:
        return
    orders, layouts = ("oldest_first", "newest_first"), ("by_frame", "by_term")
    for order, layout in product(orders, layouts):
        changes: dict[str, Any] = {} if layout == history.layout else {"history.layout": layout}
        words = f"the frames {order.replace('_', ' ')}"
        if order != history.order:
            changes |= {"history.ages": history.ages[::-1]} if history.ages else {"history.order": order}
        if history.ages:
            words = "the frames " + ("as they are" if order == history.order else "reversed")
        if changes:
            yield Mistake("history order", f"{words}, {layout.replace('_', ' ')},", changes)


def _term_orders(given: Description) -> Iterator[Mistake]:
    """Try the term orders of other frameworks: the command's position, and gravity before angular rate."""
    terms = [term.model_dump(exclude_defaults=True) for term in given.observations]
    names = [term["term"] for term in terms]
    orders = []
    if "command" in names:
        others = [i for i, name in enumerate(names) if name != "command"]
        after_body = sum(name in _BODY for name in names)
        orders += [
            [*others[:at], names.index("command"), *others[at:]] for at in (0, after_body, len(others))
        ]
    if {"angular_velocity", "gravity"} <= {*names}:
        one, other = names.index("angular_velocity"), names.index("gravity")
        orders.append([{one: other, other: one}.get(i, i) for i in range(len(names))])
    for order in (order for order in orders if order != sorted(order)):
        correction = f"the terms as {', '.join(names[i] for i in order)}"
        yield Mistake("order of the terms", correction, {"observations": [terms[i] for i in order]})


def _scales(given: Description) -> Iterator[Mistake]:
    present = {term.term: term.scale for term in given.observations if term.term in _LEGGED_GYM_SCALES}
    for name, scales in (
        ("legged_gym's scales", _LEGGED_GYM_SCALES),
        ("no scales", dict.fromkeys(present, 1)),
    ):
        if changes := {f"observations.{t}.scale": scales[t] for t in present if scales[t] != present[t]}:
            yield Mistake("scale of the terms", f"{name} on the velocities", changes)
    for scale in (0.25, 0.5, (0.125, 0.25, 0.25)):
        if (in_robot_order(scale) != in_robot_order(given.action_scale, joint_indices(given.joints))).any():
            yield Mistake("action scale", f"a scale of {scale}", {"action_scale": scale})
    if given.action_clip and np.max(given.action_clip[1]) <= 1:
        yield Mistake("clip on the actions", "no clip", {"action_clip": None})
