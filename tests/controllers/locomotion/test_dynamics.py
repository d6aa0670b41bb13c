"""The controller's model against MuJoCo."""

import mujoco
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sirius_bench.assets.loading import load_model
from sirius_bench.common.kernels.vectors import Vec3, mat3, vec3
from sirius_bench.controllers.locomotion.kinematics import solve_jacobian
from sirius_bench.controllers.locomotion.wbc.dynamics import Dynamics

seeded = settings(max_examples=20, deadline=None, derandomize=True)


@pytest.fixture(scope="module")
def models():
    loaded = load_model("sirius-belt")
    model = loaded.spec.compile()
    model.opt.gravity = 0
    return model, Dynamics(loaded.robot)


@seeded
@given(seed=st.integers(0, 2**32 - 1))
def test_pinocchio_agrees_with_mujoco(models, seed):
    (model, dynamics), rng = models, np.random.default_rng(seed)
    data = mujoco.MjData(model)
    data.qpos[7:] = dynamics.positions[7:] = rng.uniform(-1.5, 1.5, 12)
    data.qvel[3:] = dynamics.velocities[3:] = rng.normal(0, 3, 15)
    mujoco.mj_forward(model, data)
    expected = np.empty((18, 18))
    mujoco.mj_fullM(model, data, expected)
    mass, bias = dynamics.terms()
    np.testing.assert_allclose(mass, expected, atol=1e-6)
    np.testing.assert_allclose(bias, data.qfrc_bias, atol=1e-4)


@seeded
@given(seed=st.integers(0, 2**32 - 1))
def test_solve_jacobian_inverts_the_jacobian(seed):
    rng = np.random.default_rng(seed)
    wanted = rng.normal(size=3)
    jacobian = np.eye(3) + 0.15 * rng.normal(size=(3, 3))
    motion = solve_jacobian(mat3(jacobian), vec3(wanted))
    np.testing.assert_allclose(jacobian @ motion, wanted, atol=1e-9)


def test_a_straight_knee_gives_finite_joint_motion():
    singular = mat3(np.array([[0, 0.5, 0.25], [0.5, 0, 0], [0, 0, 0]]))
    assert np.isfinite(solve_jacobian(singular, Vec3(0.0, 0.0, 1.0))).all()


def test_the_wbc_torques_produce_its_accelerations_and_foot_tasks_in_mujoco(run):
    """Use MuJoCo's M, b and Jacobians in the world frame, at a heading that exposes a wrong frame."""
    checked = []

    def check(env, controller, action):
        if env.plant.tick % 37:
            return
        model, data, state = env.model, mujoco.MjData(env.model), controller.state
        data.qpos, data.qvel = env.data.qpos, env.data.qvel
        mujoco.mj_forward(model, data)
        planned = state["tasks"]["acceleration"].copy()
        planned[:3] = data.xmat[1].reshape(3, 3) @ planned[:3] + model.opt.gravity
        needed = np.empty(18)
        mujoco.mj_mulM(model, data, needed, planned)
        needed += data.qfrc_bias - data.qfrc_passive
        frame, forces = state["ground"]["frame"], state["wbc"]["solution"][6:].reshape(4, 3)
        for leg, name in enumerate(load_model("sirius-belt").feet):
            foot, jacobian, drift = model.geom(name), np.zeros((3, 18)), np.zeros((3, 18))
            centre, body = data.geom_xpos[foot.id], foot.bodyid[0]
            mujoco.mj_jac(model, data, jacobian, None, centre - foot.size[0] * frame[2], body)
            needed -= jacobian.T @ frame.T @ forces[leg]
            mujoco.mj_jac(model, data, jacobian, None, centre, body)
            mujoco.mj_jacDot(model, data, drift, None, centre, body)
            swing, (stiffness, damping) = state["swing"], state["tasks"]["foot_gains"]
            wanted = swing["acceleration"][leg] + stiffness * (swing["position"][leg] - centre)
            wanted += damping * (swing["velocity"][leg] - jacobian @ data.qvel)
            np.testing.assert_allclose(jacobian @ planned + drift @ data.qvel, wanted, atol=1e-3)
        np.testing.assert_allclose(needed, [*np.zeros(6), *action], atol=1e-3)
        checked.append(env.plant.tick)

    no_servo = {"wbc": {"joint_stiffness": 0, "joint_damping": 0}}
    run("mpc", no_servo, watch=check, duration=1, initial_yaw=2, command={"forward": 0.4, "yaw_rate": 0.5})
    assert len(checked) > 10
