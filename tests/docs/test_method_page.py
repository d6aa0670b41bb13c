"""The method page: its references to the code, and its guide to adding a constraint."""

import inspect
import re
from importlib import import_module
from pathlib import Path

import numba
import numpy as np
import pytest

from sirius_bench.assets import load_robot
from sirius_bench.controllers import HORIZON, make_controller
from sirius_bench.controllers.locomotion.mpc import problem as statement
from sirius_bench.controllers.locomotion.mpc.riccati import solve_unconstrained
from sirius_bench.controllers.locomotion.mpc.solvers import SOLVERS
from sirius_bench.envs.env import SiriusBeltEnv

PAGE = (Path(__file__).parents[2] / "docs/method.md").read_text(encoding="utf-8")
FORCE_EDIT, STATE_EDIT = re.findall(r"```diff\n(.*?)```", PAGE, re.DOTALL)


def test_the_named_functions_exist():
    references = re.findall(r"`([\w/]+)\.py`: ((?:`\w+`(?:, )?)+)", PAGE)
    assert len(references) >= 25
    for path, names in references:
        module = import_module(f"sirius_bench.controllers.{path.replace('/', '.')}")
        for name in re.findall(r"\w+", names):
            assert hasattr(module, name), f"{path}.py has no {name}"


def test_every_equation_of_the_paper_is_listed():
    cells = " ".join(re.findall(r"^\| (\(\d.*?) \|", PAGE, re.MULTILINE))
    assert set(map(int, re.findall(r"\d+", cells))) == set(range(1, 19))


def test_the_named_settings_exist():
    settings = make_controller("armav", load_robot()).settings
    named = re.findall(r"`(learning|mpc)\.(\w+)", PAGE)
    assert len(named) >= 10
    for group, key in named:
        assert hasattr(getattr(settings, group), key), f"{group}.{key}"


def apply_edit(diff):
    """Return `set_constraints`, compiled from its source with the guide's diff applied."""
    lines = diff.splitlines(keepends=True)
    old, new = "".join(line[1:] for line in lines if line[0] == " "), "".join(line[1:] for line in lines)
    source = inspect.getsource(statement.set_constraints.py_func)
    assert source.count(old) == 1
    names = vars(statement) | {"kernel": numba.njit}
    exec(source.replace(old, new), names)
    return names["set_constraints"]


@pytest.fixture(scope="module")
def states():
    """States of `armav`, which trots in place and then accelerates."""
    command = [{"forward": 0}, {"start": 0.9, "forward": 0.6}]
    env = SiriusBeltEnv({"name": "test", "duration": 2, "command": command})
    (observation, _), controller, kept = env.reset(seed=0), make_controller("armav", env.nominal_robot), []
    for tick in range(600):
        observation = env.step(controller.act(observation))[0]
        if tick % 75 == 0:
            kept.append(controller.states.copy())
    return kept


def forward_force(problem, forces):
    return np.abs(forces[:, ::3]).max()


def predicted_pitch(problem, forces):
    x, largest = problem["x0"], 0.0
    for k in range(HORIZON):
        x = problem["A"] @ x + problem["B"][k] @ forces[k] + problem["d"][k]
        largest = max(largest, abs(x[1]))
    return largest


@pytest.mark.parametrize(
    ("diff", "measure", "limit"),
    [(FORCE_EDIT, forward_force, 8.0), (STATE_EDIT, predicted_pitch, 0.002)],
    ids=["force", "state"],
)
def test_every_solver_obeys_the_guides_constraint(states, diff, measure, limit):
    set_constraints, rejected, accepted = apply_edit(diff), 0, 0
    for original in states:
        state, free = original.copy(), np.empty((HORIZON, 12))
        problems = state["problem"]
        was_feasible = solve_unconstrained(problems, free)
        set_constraints(problems[0], state[0]["horizon"])
        within_limit = measure(problems[0], free) <= limit
        assert solve_unconstrained(problems, free) == (was_feasible and within_limit)
        rejected += was_feasible and not within_limit
        accepted += was_feasible and within_limit
        solutions = [solve(problems) for solve in SOLVERS.values()]
        for forces in solutions:
            assert measure(problems[0], forces) <= limit * 1.01
            np.testing.assert_allclose(forces, solutions[-1], atol=0.05)
    assert rejected >= 1 and accepted >= 1  # The Riccati solution is both refused and used.
