import mujoco
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from sirius_bench.assets.kinematics import leg_geometry, leg_kinematics
from sirius_bench.assets.loading import load_model
from sirius_bench.assets.stance import leg_points
from sirius_bench.common.kernels import vectors

quick = settings(max_examples=25, deadline=None, derandomize=True, database=None)


def numbers(size, bound):
    return arrays(float, size, elements=st.floats(-bound, bound))


@pytest.fixture(scope="module")
def crooked(dog):
    """A robot with no two axes parallel."""
    return load_model(dog(edit=lambda text: text.replace('axis="0 1 0" ref', 'axis="0.2 1 0.1" ref')))


def kinematics(robot, angles):
    feet, jacobians, axes = np.empty((4, 3)), np.empty((4, 3, 3)), np.empty((4, 3, 3))
    leg_kinematics(leg_geometry(robot), angles, feet, jacobians, axes)
    return feet, jacobians, axes


@quick
@given(angles=numbers(12, 3))
def test_feet_and_axes_match_mujoco(crooked, angles):
    model = crooked.spec.compile()
    data = mujoco.MjData(model)
    data.qpos[:3], data.qpos[7:] = 0, angles
    mujoco.mj_kinematics(model, data)
    feet, _, axes = kinematics(crooked.robot, angles)
    points, same_axes = leg_points(crooked.robot, angles.reshape(4, 3))
    np.testing.assert_allclose(feet, [data.geom(foot).xpos for foot in crooked.feet], atol=1e-12)
    np.testing.assert_allclose(points[:, 3], feet, atol=1e-12)
    np.testing.assert_allclose(points[:, :3].reshape(12, 3), data.xanchor[1:], atol=1e-12)
    np.testing.assert_allclose([axes, same_axes], [data.xaxis[1:].reshape(4, 3, 3)] * 2, atol=1e-12)


@quick
@given(angles=numbers(12, 3))
def test_jacobians_match_finite_differences(crooked, angles):
    jacobians = kinematics(crooked.robot, angles)[1]
    for joint in range(3):
        step = 1e-6 * np.tile(np.eye(3)[joint], 4)
        ahead, behind = (kinematics(crooked.robot, angles + sign * step)[0] for sign in (1, -1))
        np.testing.assert_allclose(jacobians[:, joint], (ahead - behind) / 2e-6, atol=1e-8)


@quick
@given(angle=st.floats(-100, 100))
def test_wrap_keeps_the_direction(angle):
    wrapped = vectors.wrap(angle)
    assert abs(wrapped) <= np.pi
    assert np.exp(1j * wrapped) == pytest.approx(np.exp(1j * angle))
