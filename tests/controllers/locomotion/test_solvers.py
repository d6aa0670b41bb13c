"""The QP solvers against cvxpy, and the handling of failed solves."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.linalg import expm

from sirius_bench.controllers.error_model import HORIZON, MPC_STEP
from sirius_bench.controllers.locomotion import qp
from sirius_bench.controllers.locomotion.mpc.condensed import condense
from sirius_bench.controllers.locomotion.mpc.problem import MAX_CONSTRAINTS, add_constraint
from sirius_bench.controllers.locomotion.mpc.riccati import solve_unconstrained
from sirius_bench.controllers.locomotion.mpc.solvers import SOLVERS

HARD = {
    "duration": 1.5,
    "gait": {"type": "trot", "period": 0.34, "duty": 0.62},
    "command": {"forward": 0.5, "yaw_rate": 0.5},
    "disturbances": [
        {"type": "payload", "mass": 16, "ramp": 0.5},
        {"type": "push", "force": [0, 90, 0], "start": 0.9},
    ],
}


def record_problems(run, controller, settings):
    problems = []

    def watch(env, policy, _):
        if env.plant.tick % 60 == 0:
            problems.append(policy.problems.copy())

    run(controller, settings, watch=watch, **HARD)
    return problems


@pytest.mark.parametrize(
    ("controller", "settings"), [("armav", {}), ("armav", {"signal": "tracking"}), ("armav-plus", {})]
)
def test_the_three_solvers_agree_on_the_forces(run, controller, settings):
    active = shortcuts = 0
    for problems in record_problems(run, controller, settings):
        expected, dense = SOLVERS["cvxpy"](problems), condense(problems)
        in_contact = problems[0]["in_contact"] > 0
        for solver in ("daqp", "osqp"):
            np.testing.assert_allclose(SOLVERS[solver](problems), expected, atol=0.05)
        np.testing.assert_allclose(qp.solve_daqp(dense), expected[in_contact], atol=0.05)
        free, forces = np.linalg.solve(dense.hessian, -dense.gradient), np.empty((HORIZON, 12))
        active += np.abs(free - expected[in_contact]).max() > 1
        rows = np.concatenate([free, dense.constraints @ free])
        feasible = solve_unconstrained(problems, forces)
        assert feasible == ((dense.lower <= rows) & (rows <= dense.upper)).all()
        np.testing.assert_allclose(forces[in_contact], free, atol=1e-6)
        shortcuts += feasible
    assert active >= 2 and shortcuts >= 2


def test_the_dynamics_are_the_exact_discretisation_of_the_rigid_body(run):
    state = run("armav", **HARD).controller.state
    horizon, problem = state["horizon"], state["problem"]
    for k in range(HORIZON):
        continuous = np.zeros((25, 25))  # of [x, u]
        continuous[0:6, 6:12], continuous[6:12, 12] = np.eye(6), horizon["gravity"] / 9.81
        wrenches = [np.vstack([np.cross(arm, np.eye(3)).T, np.eye(3)]) for arm in horizon["moment_arms"][k]]
        wrenches = np.hstack(wrenches) * np.repeat(horizon["contact_fraction"][k], 3)
        continuous[6:12, 13:] = np.linalg.solve(state["rigid_body"]["loaded"], wrenches)
        expected = expm(continuous * MPC_STEP)[:13]
        np.testing.assert_allclose(np.hstack([problem["A"], problem["B"][k]]), expected, atol=1e-12)


def change_dynamics(problem):
    problem["A"][:12] += np.random.default_rng(0).normal(0, 1e-4, (12, 13))


def change_costs(problem):
    problem["Q"][-1] *= 30
    problem["R"][:, ::3] *= 10


def constrain_the_state(problem):
    constraint = problem["constraints"][problem["constraint_count"]]
    constraint["step"], constraint["lower"], constraint["upper"] = 5, 0.01, np.inf
    constraint["on_state"], constraint["on_forces"] = np.eye(13)[5], 0
    problem["constraint_count"] += 1


def fix_the_total_force(problem):
    constraint = problem["constraints"][problem["constraint_count"]]
    constraint["step"], constraint["lower"], constraint["upper"] = 2, 150, 150
    constraint["on_state"], constraint["on_forces"] = 0, np.tile([0, 0, 1], 4)
    problem["constraint_count"] += 1


@pytest.mark.parametrize("edit", [change_dynamics, change_costs, constrain_the_state, fix_the_total_force])
def test_an_edit_to_the_problem_acts_on_every_solver(run, edit):
    problems = run("armav", {"signal": "tracking"}, duration=0.5).controller.problems.copy()
    before = np.empty((HORIZON, 12))
    assert solve_unconstrained(problems, before)
    edit(problems[0])
    expected = SOLVERS["cvxpy"](problems)
    assert np.abs(expected - before).max() > 0.5
    for solver in ("daqp", "osqp"):
        np.testing.assert_allclose(SOLVERS[solver](problems), expected, atol=0.05)


def test_too_many_constraints_are_refused(run):
    problem = run(duration=0.1).controller.problems.copy()[0]
    problem["constraint_count"] = MAX_CONSTRAINTS
    with pytest.raises(ValueError, match="MAX_CONSTRAINTS"):
        add_constraint(problem, 0, 0.0, 1.0)


@pytest.mark.parametrize("solver", ["osqp", "cvxpy"])
def test_a_selected_solver_gives_the_same_trajectory(run, solver):
    default, other = (run("mpc", {"mpc": {"solver": name}}, duration=0.4) for name in ("daqp", solver))
    np.testing.assert_allclose(other.truth["qpos"], default.truth["qpos"], atol=1e-5)
    assert not np.array_equal(other.truth["torques"], default.truth["torques"])


def test_the_relaxation_agrees_with_cvxpy_with_and_without_active_limits(run):
    problems = {True: [], False: []}

    def keep(env, controller, _):
        wbc = controller.state["wbc"].copy()
        forces = wbc["solution"][8::3]
        problems[bool(np.isclose(forces, wbc["upper"][8:18:3]).any())].append(wbc)

    run("armav", watch=keep, **HARD)
    for wbc in [problems[True][0], problems[True][-1], problems[False][50], problems[False][-1]]:
        x = cp.Variable(18)
        rows, above, below = cp.hstack([x, wbc["constraints"] @ x]), wbc["upper"], wbc["lower"]
        limits = [
            rows[above < np.inf] <= above[above < np.inf],
            rows[below > -np.inf] >= below[below > -np.inf],
        ]
        cp.Problem(cp.Minimize(cp.quad_form(x, wbc["hessian"]) / 2 + wbc["gradient"] @ x), limits).solve(
            cp.CLARABEL
        )
        np.testing.assert_allclose(wbc["solution"], x.value, atol=0.05)


def test_the_force_limit_follows_from_the_knee_torque(run):
    f_max = run(duration=0.5, gait={"type": "stand"}, command={"height": 0.40}).controller.state["horizon"][
        "f_max"
    ]
    moment_arm = np.sqrt(0.27**2 - ((0.40 - 0.02) / 2) ** 2)
    np.testing.assert_allclose(f_max.mean(), 38 / moment_arm, rtol=0.005)


@pytest.mark.parametrize("solve", [qp.solve_daqp, qp.solve_daqp_lazily, qp.solve_osqp])
@pytest.mark.parametrize(("gradient", "least"), [(np.nan, 0.0), (1.0, 5.0)], ids=["nan", "infeasible"])
def test_a_bad_problem_is_never_reported_as_solved(solve, gradient, least):
    limits = np.array([1.0, 1.0, 9.0]), np.array([-1.0, -1.0, least])
    assert solve(qp.DenseQp(np.eye(2), np.full(2, gradient), np.ones((1, 2)), *limits)) is None


@pytest.mark.parametrize("failing", [range(20, 23), range(20, 40)], ids=["briefly", "past-the-horizon"])
def test_failed_solves_are_counted_and_survived(run, monkeypatch, failing):
    calls, solve = iter(range(1000)), SOLVERS["daqp"]
    monkeypatch.setitem(SOLVERS, "daqp", lambda problems: None if next(calls) in failing else solve(problems))
    result = run(duration=2.5)
    np.testing.assert_allclose(result.controller.diagnostics().solver_failures, 0.03 * np.array(failing))
    assert np.abs(result.height_error(2)).max() < 0.005


def test_a_failed_relaxation_applies_the_planned_forces(run, monkeypatch):
    solve = qp.solve_daqp
    monkeypatch.setattr(
        qp, "solve_daqp", lambda problem: None if len(problem.gradient) == 18 else solve(problem)
    )
    result = run("armav", {"mpc": {"friction": 0.15}}, **HARD)
    assert result.controller.diagnostics().solver_failures
    assert not result.fell


def test_a_horizon_without_any_contact_is_planned(run):
    result = run(duration=2, gait={"type": "trot", "period": 1.5, "duty": 0.2})
    assert result.fell
    assert not result.controller.diagnostics().solver_failures
