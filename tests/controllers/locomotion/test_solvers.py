"""The QPs against cvxpy, and what happens when a solve fails."""

import cvxpy as cp
import numpy as np
import pytest

from sirius_bench.controllers.locomotion import mpc, qp
from sirius_bench.controllers.locomotion.condensed import condense
from sirius_bench.controllers.locomotion.unconstrained import solve_unconstrained

HARD = {
    "duration": 1.5,
    "gait": {"type": "trot", "period": 0.34, "duty": 0.62},
    "command": {"forward": 0.5, "yaw_rate": 0.5},
    "disturbances": [
        {"type": "payload", "mass": 16, "ramp": 0.5},
        {"type": "push", "force": [0, 90, 0], "start": 0.9},
    ],
}


@pytest.mark.parametrize(
    ("controller", "settings"), [("armav", {}), ("armav", {"signal": "tracking"}), ("armav-plus", {})]
)
def test_the_three_solvers_agree_on_the_forces(run, controller, settings):
    states = []
    run(
        controller,
        settings,
        watch=lambda env, c, _: env.plant.tick % 60 or states.append(c.state.copy()),
        **HARD,
    )
    binding = shortcuts = 0
    for state in states:
        expected, problem = mpc.SOLVERS["cvxpy"](state), condense(state)
        for found in (mpc.SOLVERS["daqp"](state), mpc.SOLVERS["osqp"](state), qp.solve_daqp(problem)):
            np.testing.assert_allclose(found, expected, atol=0.05)
        free, forces = np.linalg.solve(problem.hessian, -problem.gradient), np.empty(144)
        binding += np.abs(free - expected).max() > 1
        rows = np.concatenate([free, problem.constraints @ free])
        size = solve_unconstrained(state, forces)
        assert size == len(free) * ((problem.lower <= rows) & (rows <= problem.upper)).all()
        np.testing.assert_allclose(forces[:size], free[:size], atol=1e-6)
        shortcuts += size > 0
    assert binding >= 2 and shortcuts >= 2


@pytest.mark.parametrize("solver", ["osqp", "cvxpy"])
def test_a_selected_solver_walks_the_same_path(run, solver):
    default, other = (run("mpc", {"mpc": {"solver": name}}, duration=0.4) for name in ("daqp", solver))
    np.testing.assert_allclose(other.truth["qpos"], default.truth["qpos"], atol=1e-5)
    assert not np.array_equal(other.truth["torques"], default.truth["torques"])


def test_the_relaxation_agrees_with_cvxpy_with_and_without_binding_limits(run):
    problems = {True: [], False: []}

    def keep(env, controller, _):
        wbc = controller.parts["wbc"].copy()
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


def test_the_force_cap_is_what_the_knee_holds(run):
    caps = run(duration=0.5, gait={"type": "stand"}, command={"height": 0.40}).controller.parts["horizon"][
        "caps"
    ]
    lever = np.sqrt(0.27**2 - ((0.40 - 0.02) / 2) ** 2)
    np.testing.assert_allclose(caps.mean(), 38 / lever, rtol=0.005)


@pytest.mark.parametrize("solve", [qp.solve_daqp, qp.solve_daqp_lazily, qp.solve_osqp])
@pytest.mark.parametrize(("gradient", "least"), [(np.nan, 0.0), (1.0, 5.0)], ids=["nan", "infeasible"])
def test_a_bad_problem_is_never_reported_as_solved(solve, gradient, least):
    limits = np.array([1.0, 1.0, 9.0]), np.array([-1.0, -1.0, least])
    assert solve(qp.Problem(np.eye(2), np.full(2, gradient), np.ones((1, 2)), *limits)) is None


@pytest.mark.parametrize("failing", [range(20, 23), range(20, 40)], ids=["briefly", "past-the-horizon"])
def test_failed_solves_are_counted_and_survived(run, monkeypatch, failing):
    calls, solve = iter(range(1000)), mpc.SOLVERS["daqp"]
    monkeypatch.setitem(mpc.SOLVERS, "daqp", lambda state: None if next(calls) in failing else solve(state))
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
