"""From a CSV log to an error signal."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from sirius_bench.assets.loading import load_robot
from sirius_bench.assets.robot import LEGS
from sirius_bench.common.errors import InputError
from sirius_bench.controllers.locomotion.rigid_body import rotational_inertia

pytestmark = pytest.mark.integration

ANGLES = ["roll", "pitch", "yaw"]
FORCES = [f"{leg}_f{axis}" for leg in LEGS for axis in "xyz"]
WEIGHT = 23.7 * 9.81


def with_quaternion(log, names=("qx", "qy", "qz", "qw")):
    """Replace the angles by a quaternion from the half-angle formulas, negated on every other row."""
    (cr, cp, cy), (sr, sp, sy) = np.cos(log[ANGLES].T / 2).to_numpy(), np.sin(log[ANGLES].T / 2).to_numpy()
    parts = [sr * cp * cy - cr * sp * sy, cr * sp * cy + sr * cp * sy, cr * cp * sy - sr * sp * cy]
    parts = np.array([*parts, cr * cp * cy + sr * sp * sy]) * (-1) ** np.arange(len(log))
    return log.drop(columns=ANGLES).assign(**dict(zip(names, parts, strict=True)))


def in_degrees_and_millimetres(log):
    return log * [1000, *[180 / np.pi] * 3, 1000]


def test_the_tracking_error_is_the_oscillation_without_the_yaw_trend_or_wrapping(walk, read):
    series, notes = read(walk)
    assert (series.signal, series.sample_time) == ("tracking", 0.03)
    phase = 4 * np.pi * series.time
    sway = [
        0.06 * np.sin(phase),
        0.01 + 0.02 * np.sin(2 * phase + 1),
        0.02 * np.cos(phase),
        0.008 * np.cos(2 * phase),
    ]
    np.testing.assert_allclose(series.error.T, sway, atol=7e-4)
    assert "no command for yaw or height" in notes


def test_commands_are_subtracted(walk, read):
    wrapped = (2.8 + 0.05 * walk["time"] + np.pi) % (2 * np.pi) - np.pi
    series, _ = read(walk.assign(yaw_des=wrapped, height_cmd=0.32))
    np.testing.assert_allclose(series.error.mean(axis=0), [0, 0.01, 0.1, -0.02], atol=5e-4)
    assert read(walk, height_command=0.25)[0].error[:, 3].mean() == pytest.approx(0.05, abs=5e-4)


ROS = [f"field.pose.orientation.{axis}" for axis in "xyzw"]


@pytest.mark.parametrize(
    "change, options",
    [
        (with_quaternion, {}),
        (lambda log: with_quaternion(log).iloc[:, ::-1], {}),
        (lambda log: with_quaternion(log, ROS).rename(columns={"z": "field.pose.position.z"}), {}),
        (lambda log: with_quaternion(log, ["q1", "q2", "q3", "q0"]), {"quaternion": "q1,q2,q3,q0"}),
        (with_quaternion, {"quaternion": "qw,qx,qy,qz"}),
        (lambda log: log.assign(time=log["time"] + 1000), {}),
        (lambda log: log.assign(label="trot", x=1.0), {}),
        (lambda log: log.set_axis(list("abcde"), axis=1), {"time": "A", "angles": "b, c, d", "height": "5"}),
        (in_degrees_and_millimetres, {"time_unit": "ms", "angle_unit": "deg", "length_unit": "mm"}),
        (
            lambda log: in_degrees_and_millimetres(log).set_axis(
                ["Time (ms)", "Roll [°]", "pitch_deg", "Yaw", "bodyHeight_mm"], axis=1
            ),
            {},
        ),
    ],
)
def test_other_layouts_and_units_give_the_same_signal(walk, read, change, options):
    np.testing.assert_allclose(read(change(walk), **options)[0].error, read(walk)[0].error, atol=1e-9)


def test_jitter_and_missed_frames_are_interpolated_and_marked(walk, read):
    time = walk["time"] + np.r_[0, np.random.default_rng(0).uniform(-0.002, 0.002, 1199)]
    log = with_quaternion(walk.assign(time=time, roll=0.06 * np.sin(4 * np.pi * time)))
    log.iloc[300:306, 1:], log.iloc[500, 1:], log.iloc[700, 1:] = 0, np.nan, log.iloc[699, 1:]
    series, notes = read(log.drop(index=range(900, 903)))
    interpolated = ~series.measured
    assert np.round(series.time[interpolated], 2).tolist() == [3.0, 3.03, 9.0] and "8 of 1197 rows" in notes
    np.testing.assert_allclose(
        series.error[~interpolated, 0], 0.06 * np.sin(4 * np.pi * series.time[~interpolated]), atol=6e-4
    )


def test_a_long_gap_is_not_interpolated(walk, read):
    series, notes = read(walk.drop(index=range(300, 400)))
    assert series.time[0] == pytest.approx(4.03) and "the first at 2.99 s" in notes


def test_standing_is_left_out_unless_a_span_is_given(walk, read):
    walk.iloc[:300, 1:], walk.iloc[900:, 1:] = walk.iloc[300, 1:], walk.iloc[899, 1:]
    assert read(walk)[0].time[[0, -1]] == pytest.approx([3, 9], abs=0.3)
    assert read(walk, start=1, stop=10)[0].time[[0, -1]] == pytest.approx([1.03, 10])


def test_columns_can_be_used_unconverted(walk, read):
    series, _ = read(walk, columns="z,roll")
    assert (series.signal, series.sample_time, series.channels) == ("columns", 0.01, ("z", "roll"))
    np.testing.assert_allclose(series.error, walk[["z", "roll"]], atol=1e-12)
    walk.iloc[:10, 1:] = 0
    assert read(walk, columns="z")[0].time[0] == pytest.approx(0.1)
    declared, _ = read(walk.drop(columns="time"), columns="1,2,3,4", signal="rates", sample_time=0.03)
    assert (declared.signal, declared.channels[3], declared.units[3]) == ("rates", "height", "m/s")


def test_forces_become_fractions_of_the_weight_in_the_heading_frame(walk, read):
    forces_h = np.array([0.1, -0.2, 0.25]) * WEIGHT
    forces_w = Rotation.from_euler("z", walk[["yaw"]]).apply(forces_h)
    forces_b = Rotation.from_euler("xyz", walk[ANGLES]).inv().apply(forces_w)
    for frame, forces in (("world", forces_w), ("trunk", forces_b)):
        series, _ = read(walk.join(pd.DataFrame(np.tile(forces, 4), columns=FORCES)), force_frame=frame)
        np.testing.assert_allclose(series.inputs - [0.1, -0.2, 0.25] * 4, 0, atol=1e-9)
    vertical = walk.assign(grf_lf=10.0, grf_rf=20.0, grf_lh=30.0, grf_rh=40.0)
    np.testing.assert_allclose(read(vertical, mass=10 / 9.81)[0].inputs[5, 2::3], [1, 2, 3, 4])
    assert read(vertical, forces="none")[0].inputs.shape[1] == 0


@pytest.mark.parametrize("signal, time_factor", [("rates", 0.03), ("literal", 0.03**2 / 2)])
def test_the_residual_of_a_load_and_a_couple_held_still_is_their_acceleration(read, signal, time_factor):
    def residual(forces):
        still = pd.DataFrame(
            {"time": np.arange(100) / 100, "roll": 0.0, "pitch": 0.0, "yaw": np.pi / 2, "z": 0.4}
        )
        feet = [(x, y, -0.38) for x in (0.3, -0.3) for y in (0.2, -0.2)]
        names = [f"{leg}_foot_{axis}" for leg in LEGS for axis in "xyz"]
        log = still.assign(**dict(zip(FORCES + names, np.ravel([forces, feet]), strict=True)))
        return read(log, signal=signal)[0].error[10] / time_factor

    # Two feet press along the world's y, which is the robot's x, against each other: a couple about z.
    support = np.array([(0, 0, WEIGHT / 4)] * 4)
    couple = np.array([(0, -5, 0), (0, 5, 0), (0, 0, 0), (0, 0, 0)])
    inertia = rotational_inertia(load_robot())
    assert residual(support + couple) - residual(support) == pytest.approx(
        [0, 0, -2 / inertia[2, 2], 0], abs=1e-3
    )
    # Pressing 8 N harder on the left feet, and as much less on the right, is a couple about x.
    rolling = np.array([(0, 0, 8), (0, 0, -8)] * 2)
    assert (residual(support + rolling) - residual(support))[0] == pytest.approx(
        -6.4 / inertia[0, 0], rel=0.01
    )
    assert (residual(1.5 * support) - residual(support))[3] == pytest.approx(-9.81 / 2, rel=0.03)


@pytest.mark.parametrize(
    "change, options, message",
    [
        (lambda log: log.assign(time=1000 * log["time"]), {}, "'time' rises by 10 a row.*--time-unit"),
        (lambda log: log.assign(roll=np.degrees(log["roll"])), {}, "'roll' reaches 3.38.*--angle-unit"),
        (lambda log: log.assign(yaw=np.degrees(log["yaw"])), {}, "'yaw' starts at 167.*--angle-unit"),
        (lambda log: log.assign(z=1000 * log["z"]), {}, "'z' reaches 308.*--length-unit"),
        (lambda log: log.assign(height=log["z"]), {}, "'z' and 'height' could both be.*--height"),
        (lambda log: with_quaternion(log, ["q1", "q2", "q3", "q0"]), {}, "--quaternion X,Y,Z,W"),
        (lambda log: with_quaternion(log).assign(qw=5.0), {}, "line 2: .* have length 5"),
        (lambda log: pd.concat([log, log]), {}, "line 1202: time goes backwards"),
        (lambda log: log.round({"time": 1}), {}, "line 3: most rows share their time stamp"),
        (lambda log: log.assign(z_m=1e200).drop(columns="z"), {}, "line 2: .*too large"),
        (lambda log: log.assign(time=log["time"] + 1e9 * (log.index > 600)), {"max_gap": 1e10}, "limit"),
        (lambda log: log.drop(columns="time"), {}, "no time column"),
        (lambda log: log.assign(pitch=np.nan), {}, "'pitch' is empty"),
        (lambda log: log.head(3), {}, "too few"),
        (lambda log: log, {"height": "zz"}, "Did you mean 'z'"),
        (lambda log: log, {"angles": "roll,pitch"}, "takes 3 column"),
        (lambda log: log, {"start": 50}, "from 0.00 to 11.99 s"),
        (lambda log: log, {"start": 5, "stop": 2}, "later than --start"),
        (lambda log: log, {"sample_time": 0.001}, "invent samples"),
        (lambda log: log, {"sample_time": float("nan")}, "positive number"),
        (lambda log: log, {"signal": "rates"}, "needs all 12 components"),
        (lambda log: log, {"columns": "z", "signal": "rates"}, "takes 4 column"),
        (
            lambda log: log.assign(a=60, b=60, c=60, d=60),
            {"columns": "2,3,4,5", "signal": "rates", "forces": "a,b,c,d"},
            "add up to 240.*fractions of the robot's weight",
        ),
    ],
)
def test_ambiguous_or_invalid_input_is_explained(walk, read, change, options, message):
    with pytest.raises(InputError, match=message):
        read(change(walk), **options)


def test_a_quaternion_given_with_its_scalar_first_is_refused_with_the_right_order(walk, read):
    log = with_quaternion(walk.assign(yaw=0.3), ["q1", "q2", "q3", "q0"])
    with pytest.raises(InputError, match="--quaternion q1,q2,q3,q0"):
        read(log, quaternion="q0,q1,q2,q3")


def test_an_implausibly_large_error_gets_a_warning(walk, read):
    assert "Warning" not in read(walk, height_command=0.31)[1]
    assert "height is off by 310 m" in read(walk, height_command=310.3)[1]
    assert "roll is off by 2.43 rad" in read(walk.assign(roll=np.degrees(walk["roll"])), angle_unit="rad")[1]
