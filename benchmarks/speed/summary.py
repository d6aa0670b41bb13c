"""The tables of `sirius-bench speed`, each yielded as soon as it is measured."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...common.constants import CONTROL_STEP
from ...scenarios import Scenario
from ..controller_specs.spec import ControllerSpec
from ..metrics.display import MISSING, number
from ..report.setup_caption import setup_caption
from ..report.tables import Table
from ..runner.provenance import describe_machine
from . import parts, scaling
from .loops import CHUNK, Costs, shortened, time_loops

SOLVER_PROBLEMS = 24


def measure(
    scenario: Scenario, specs: Sequence[ControllerSpec], seconds: float, scale: bool
) -> Iterator[Table]:
    scenario, chunks = shortened(scenario, seconds), int(seconds / CONTROL_STEP / CHUNK)
    yield _loops(scenario, time_loops(scenario, specs, chunks))

    split = {spec.label: parts.time_parts(scenario, spec, chunks) for spec in specs}
    names = [part for part in parts.PARTS if any(part in times for times in split.values())]
    rows = [[label, *(_micro(times.get(part, np.nan)) for part in names)] for label, times in split.items()]
    yield Table("Time per part, µs per tick", ["controller", *names], rows)

    solvers = parts.time_solvers(scenario, min(chunks, SOLVER_PROBLEMS))
    yield Table(
        "QP solvers on the same MPC problems",
        ["solver", "µs per problem", "× daqp", "largest difference, N", "failures"],
        [
            [
                name,
                _micro(c.seconds),
                number(c.seconds / solvers["daqp"].seconds),
                number(c.deviation),
                str(c.failures),
            ]
            for name, c in solvers.items()
        ],
    )
    if scale:
        yield _scaling(scenario, seconds)


def _micro(seconds: float) -> str:
    return number(seconds * 1e6)


def _loops(scenario: Scenario, costs: Costs) -> Table:
    rows = []
    for label, cost in [
        ("bare mj_step", costs.bare),
        ("environment", costs.environment),
        *costs.loops.items(),
    ]:
        latencies = costs.latencies.get(label)
        act = [MISSING] * 2 if latencies is None else [_micro(x) for x in np.percentile(latencies, [50, 99])]
        rows.append([label, _micro(cost), number(cost / costs.bare), number(CONTROL_STEP / cost), *act])
    notes = [
        f"One thread of {describe_machine()['processor']}. "
        "In the first two rows the robot stands on the ideal plant; "
        f"the loops run `{scenario.name}`. {setup_caption([scenario])}"
    ]
    if {"mpc", "armav"} <= costs.loops.keys():
        notes.append(f"armav costs {costs.loops['armav'] / costs.loops['mpc']:.2f} times mpc.")
    columns = ["", "µs per tick", "× bare", "× real time", "act median, µs", "act p99, µs"]
    return Table("Cost of a 2 ms tick", columns, rows, notes)


def _scaling(scenario: Scenario, seconds: float) -> Table:
    workers, (short, long) = scaling.time_workers(scenario), scaling.time_lengths(scenario, seconds)
    rows = [
        ["Speed-up of two workers over one", number(workers.speedup)],
        ["Their results are identical", "yes" if workers.identical else "NO"],
        [f"Time of {10 * seconds:g} s over that of {seconds:g} s", number(long.seconds / short.seconds)],
        [f"Peak memory at {seconds:g} s, MB", number(short.peak_bytes / 1e6)],
        [f"Peak memory at {10 * seconds:g} s, MB", number(long.peak_bytes / 1e6)],
    ]
    return Table("Scaling, with armav", ["", "measured"], rows)
