"""`sirius-bench joints`: fit joint parameters to a log."""

import shlex
import sys
from pathlib import Path
from typing import Annotated

from ....common.errors import InputError
from ..options import Number, Text, argument, option


def command(
    log: Annotated[
        Path,
        argument(
            None, "A CSV file with `time`, and `FL_knee_angle`, `FL_knee_target` and so on for all joints."
        ),
    ],
    kp: Annotated[float, option("GAIN", "Joint PD stiffness used in the log, N·m/rad.")],
    kd: Annotated[float, option("GAIN", "Joint PD damping used in the log, N·m·s/rad.")],
    robot: Annotated[str, option("FILE", "The robot (MJCF or URDF).")] = "sirius-belt",
    delay: Annotated[Number, option("SECONDS", "Actuator plus sensor delay, if known.", "fitted")] = None,
    hardware: Annotated[
        Text, option("NAME", "Replay the log on this preset or hardware file, without fitting.")
    ] = None,
    out: Annotated[Path, option("--out -o FILE", "The hardware file to write.")] = Path("hardware.yaml"),
) -> None:
    """Fit rotor inertia, friction and delay to a log of a suspended robot, and write a hardware file.

    The fit uses the first half of the log. The errors shown are those of replaying the second half.
    A fit that explains almost nothing is refused, with the likely cause.
    """
    from ....assets.loading import load_robot
    from ....common.files.text import write_atomically
    from ....common.timing import ticks
    from ....envs.actuators.actuation import MAX_GAINS
    from ....scenarios.hardware import load_hardware
    from ...identification.joints import fit as joint_fit
    from ...identification.joints.diagnosis import require_explained
    from ...identification.joints.replay import read_joint_log

    if not (0 < kp <= MAX_GAINS[0] and 0 <= kd <= MAX_GAINS[1]):
        raise InputError(
            f"--kp must be above 0 and up to {MAX_GAINS[0]:g}, and --kd from 0 to {MAX_GAINS[1]:g}"
        )
    if delay is not None and not 0 <= delay <= 0.2:
        raise InputError(f"--delay is in seconds, from 0 to 0.2, and got {delay:g}")
    load_robot(robot)
    whole = read_joint_log(log, kp, kd)
    first, second = whole.halves()
    profiles: dict[str, joint_fit.Profile]
    if hardware:
        definition = load_hardware(hardware).definition()
        profiles = {joint_fit.ROBOT_FILE_LABEL: {}, hardware: definition | {"variation": {}}}
    elif out.exists():
        raise InputError(f"{out} already exists and was left as it is. Choose another with --out.")
    else:
        known = None if delay is None else ticks(delay)
        fitted = joint_fit.fit_joints(first, robot, known, lambda line: print(line, file=sys.stderr))
        require_explained(log, whole, second, joint_fit.replay_errors(second, robot, fitted))
        write_atomically(out, joint_fit.hardware_text(fitted, robot))
        profiles = joint_fit.comparison_profiles(fitted)

    print("RMS angle error on the second half of the log, mrad:\n")
    print("| Joints | All | Abduction | Hip | Knee |\n|---|--:|--:|--:|--:|")
    for name, profile in profiles.items():
        errors = joint_fit.replay_errors(second, robot, profile)
        cells = [1000 * joint_fit.rms(part) for part in (errors, *(errors[:, j::3] for j in range(3)))]
        print(f"| {name} | {' | '.join(f'{cell:.1f}' for cell in cells)} |")
    if not hardware:
        print(f"\nWrote {out}. Use it with --hardware {shlex.quote(str(out))}")
