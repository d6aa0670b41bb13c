"""Refusal of a joint fit that explains little of its log, with the likely cause."""

from pathlib import Path

import numpy as np

from ....assets.model import RobotModel
from ....common.arrays import Array, BoolArray
from ....common.errors import InputError
from .fit import MIN_MOTION, rms
from .replay import JointLog

MAX_UNEXPLAINED = 0.7
"""The largest accepted RMS error of a fit, as a fraction of the error without any model."""
MIN_JOINT_ERROR = 0.03
"""A single joint fails only if its error exceeds this and its error without any model, rad."""


def require_explained(path: Path, log: JointLog, held_out: JointLog, errors: Array) -> None:
    """Raise unless the fit's `errors` (rows, 12) on `held_out` are well below those without a model.

    Without a model, each angle is predicted by its target or by its mean, whichever is closer.
    """
    left = np.sqrt(np.mean(errors**2, axis=0))
    tracking = np.sqrt(np.mean((held_out.angles - held_out.targets) ** 2, axis=0))
    trivial = np.minimum(tracking, log.angles.std(axis=0))
    moving = log.angles.std(axis=0) > MIN_MOTION
    failed = moving & ~(left <= np.maximum(trivial, MIN_JOINT_ERROR))
    if rms(left[moving]) < MAX_UNEXPLAINED * rms(trivial[moving]):
        if not failed.any():
            return
    else:
        failed = moving
    raise InputError(
        f"{path}: the fit explains almost nothing of {_name(failed)}, so no file was written. It leaves an "
        f"RMS error of {1000 * rms(left[failed]):.0f} mrad, against {1000 * rms(trivial[failed]):.0f} "
        f"without any model. {likely_cause(log, failed)}"
    )


def likely_cause(log: JointLog, failed: BoolArray) -> str:
    """The likely mistake in the `failed` joints, (12,), from how their angles relate to their targets."""
    angles, targets = (values - values.mean(axis=0) for values in (log.angles, log.targets))
    angle_size, target_size = (values.std(axis=0) + 1e-12 for values in (angles, targets))
    correlations = (angles / angle_size).T @ (targets / target_size) / len(angles)  # angle by target
    own, closest = correlations.diagonal(), correlations.argmax(axis=1)
    # A joint moves towards its target, so the loop of target against angle encloses a positive area.
    area = np.sum(np.diff(angles, axis=0) * (targets[1:] + targets[:-1]), axis=0)
    if (found := failed & (log.angles == log.targets).all(axis=0)).any():
        return f"The angles of {_name(found)} are copies of the targets. Log the measured angles."
    if (found := failed & (np.abs(np.log(angle_size / target_size)) > np.log(8))).any():
        return (
            f"The angles and targets of {_name(found)} differ greatly in size, so their units probably "
            "differ. Both must be in radians at the joint, not at the motor or as a policy's actions."
        )
    if (found := failed & (correlations.max(axis=1) > np.maximum(np.abs(own) + 0.3, 0.7))).any():
        joint = found.argmax()
        return (
            f"The joint order is probably wrong: {RobotModel.joints[joint]}_angle follows "
            f"{RobotModel.joints[closest[joint]]}_target. Check the column names. Unitree's order is FR, FL, "
            "RR, RL."
        )
    if (found := failed & (area < 0) & (own < -0.5)).any():
        return f"The angles of {_name(found)} move against their targets, so one probably has the wrong sign."
    if (found := failed & (area < 0)).any():
        return (
            f"The angles of {_name(found)} move before their targets, so the angle and target columns are "
            "probably swapped. Exchange their names, or correct the time shift between them."
        )
    if (found := failed & (np.abs((log.angles - log.targets).mean(axis=0)) > 0.3)).any():
        return (
            f"The angles of {_name(found)} are offset from their targets. Give both the same zero position."
        )
    return (
        f"The gains are probably wrong: check that --kp {log.kp:g} and --kd {log.kd:g} are those of the log, "
        "in N·m/rad and N·m·s/rad. Otherwise check --robot and --delay, that the time is in seconds, that "
        "the joints have the order, signs and zero positions of the robot's file, and that the legs are free."
    )


def _name(joints: BoolArray) -> str:
    names = [name for name, chosen in zip(RobotModel.joints, joints, strict=True) if chosen]
    return ", ".join(names) if len(names) <= 4 else f"{len(names)} joints"
