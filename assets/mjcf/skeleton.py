"""Finds the trunk and the four legs in a model's kinematic tree."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass

import mujoco
import numpy as np

from ...common.arrays import IntArray
from ...common.errors import InputError

TRUNK = -1
NOT_ROBOT = -2


class NotAQuadruped(InputError):
    """The model is not a usable quadruped. The reader adds the file's name to the message."""


@dataclass(frozen=True)
class Skeleton:
    trunk: int  # the body from which the legs branch
    legs: IntArray  # (4, 3) joints, each leg from the trunk outward, the legs in the file's order
    owner: IntArray  # per body: the leg joint that it moves with, TRUNK or ELSEWHERE


def joint_name(model: mujoco.MjModel, joint: int) -> str:
    return model.joint(joint).name or f"joint {joint} of body '{model.body(model.jnt_bodyid[joint]).name}'"


def find_skeleton(model: mujoco.MjModel, locked: Collection[int]) -> Skeleton:
    """Find the robot, which is the tree with the most hinges. Joints from world to trunk are ignored."""
    joints = [joint for joint in range(model.njnt) if joint not in locked]
    hinges = [joint for joint in joints if model.jnt_type[joint] == mujoco.mjtJoint.mjJNT_HINGE]
    if not hinges:
        raise NotAQuadruped("it has no hinge joints. A quadruped needs 4 legs of 3 hinges each")
    roots = Counter(model.body_rootid[model.jnt_bodyid[hinges]].tolist()).most_common()
    if len(roots) > 1 and roots[1][1] >= 12:
        names = " and ".join(f"'{model.body(root).name}'" for root, _ in roots[:2])
        raise NotAQuadruped(f"it holds more than one robot: {names}. Name a file with only one")

    parent: dict[int, int] = {}  # of each joint
    owner = np.full(model.nbody, NOT_ROBOT)
    for body in np.flatnonzero(model.body_rootid == roots[0][0]):
        owner[body] = TRUNK if body == roots[0][0] else owner[model.body_parentid[body]]
        for joint in (joint for joint in joints if model.jnt_bodyid[joint] == body):
            parent[joint], owner[body] = int(owner[body]), joint

    def children(joint: int) -> list[int]:
        return [child for child in parent if parent[child] == joint]

    base = TRUNK
    while len(children(base)) == 1:
        base = children(base)[0]
    limbs = {first: [first] for first in children(base)}
    for joint, above in parent.items():
        for limb in limbs.values():
            if above in limb:
                limb.append(joint)
    _check_limbs(model, list(limbs.values()), parent)

    legs = np.array(list(limbs.values()))
    owner = np.where(np.isin(owner, legs), owner, np.where(owner == base, TRUNK, NOT_ROBOT))
    return Skeleton(_common_ancestor(model, model.jnt_bodyid[legs[:, 0]]), legs, owner)


def _check_limbs(model: mujoco.MjModel, limbs: list[list[int]], parent: dict[int, int]) -> None:
    if len(limbs) != 4 or any(len(limb) != 3 for limb in limbs):
        found = "; ".join(", ".join(joint_name(model, joint) for joint in limb[:9]) for limb in limbs[:9])
        counts = ", ".join(str(len(limb)) for limb in limbs[:9])
        spare = len(limbs) >= 4 and sum(map(len, limbs)) > 12
        raise NotAQuadruped(
            "a quadruped needs 4 legs of 3 hinges each, but "
            + (
                f"this trunk has {len(limbs)} limbs, of {counts} joints ({found})"
                if limbs
                else "this is one chain"
            )
            + (". Hold the other joints rigid with `lock: {JOINT: ANGLE}` in {description}" if spare else "")
        )
    for limb in limbs:
        if parent[limb[2]] != limb[1]:
            raise NotAQuadruped(
                f"the leg at {joint_name(model, limb[0])} branches. Its joints must be in series"
            )
        for joint in limb:
            if model.jnt_type[joint] != mujoco.mjtJoint.mjJNT_HINGE:
                kind = mujoco.mjtJoint(model.jnt_type[joint]).name.removeprefix("mjJNT_").lower()
                raise NotAQuadruped(f"{joint_name(model, joint)} is a {kind} joint. Legs need hinges")


def _common_ancestor(model: mujoco.MjModel, bodies: IntArray) -> int:
    remaining = set(bodies.tolist())
    while len(remaining) > 1:  # Parents are numbered before their children.
        last = max(remaining)
        remaining = remaining - {last} | {int(model.body_parentid[last])}
    return int(remaining.pop())


def refuse_couplings(model: mujoco.MjModel, skeleton: Skeleton) -> None:
    """Reject equality constraints between joints. The legs are rebuilt as open chains, without them."""
    off = int(mujoco.mjtDisableBit.mjDSBL_EQUALITY) | int(mujoco.mjtDisableBit.mjDSBL_CONSTRAINT)
    for index in np.flatnonzero(model.eq_active0 & (not model.opt.disableflags & off)):
        if _couples(model, skeleton, int(index)):
            name = model.equality(index).name or index
            raise NotAQuadruped(f"equality constraint '{name}' couples its joints. Legs must be open chains")


def _couples(model: mujoco.MjModel, skeleton: Skeleton, equality: int) -> bool:
    """Whether a constraint couples the robot's links. One to the world is dropped with the world."""
    kind, ends = model.eq_type[equality], np.array([model.eq_obj1id[equality], model.eq_obj2id[equality]])
    if kind == mujoco.mjtEq.mjEQ_JOINT:
        return bool(np.isin(ends, skeleton.legs).any())
    if kind in (int(mujoco.mjtEq.mjEQ_CONNECT), int(mujoco.mjtEq.mjEQ_WELD)):
        first, second = _owners(model, skeleton, equality)
        return bool(NOT_ROBOT not in (first, second) and first != second)
    if kind == mujoco.mjtEq.mjEQ_TENDON:
        return any(moves_with_legs(model, skeleton, tendon) for tendon in ends[ends >= 0])
    return False


def constrains_robot(model: mujoco.MjModel, skeleton: Skeleton, equality: int) -> bool:
    """Whether a constraint couples the robot's links, or ties one of them to something else."""
    if model.eq_type[equality] in (int(mujoco.mjtEq.mjEQ_CONNECT), int(mujoco.mjtEq.mjEQ_WELD)):
        return len(set(_owners(model, skeleton, equality).tolist())) > 1
    return _couples(model, skeleton, equality)


def _owners(model: mujoco.MjModel, skeleton: Skeleton, equality: int) -> IntArray:
    """Return the owners of the two bodies that a `connect` or `weld` constraint joins."""
    ends = np.array([model.eq_obj1id[equality], model.eq_obj2id[equality]])
    by_site = model.eq_objtype[equality] == mujoco.mjtObj.mjOBJ_SITE
    return skeleton.owner[model.site_bodyid[ends] if by_site else ends]


def moves_with_legs(model: mujoco.MjModel, skeleton: Skeleton, tendon: int, or_world: bool = False) -> bool:
    """Whether the legs change a tendon's length. With `or_world`, also if it ties the robot to the world."""
    wraps = model.tendon_adr[tendon] + np.arange(model.tendon_num[tendon])
    kinds, objects = model.wrap_type[wraps], model.wrap_objid[wraps]
    joints, sites = (
        objects[kinds == int(k)] for k in (mujoco.mjtWrap.mjWRAP_JOINT, mujoco.mjtWrap.mjWRAP_SITE)
    )
    links = set(skeleton.owner[model.site_bodyid[sites]].tolist()) - (set() if or_world else {NOT_ROBOT})
    return bool(np.isin(joints, skeleton.legs).any()) or len(links) > 1
