"""`sirius-bench run`."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from ....common.errors import RunFailure
from .. import options


def command(
    context: typer.Context,
    targets: options.Targets = None,
    controllers: options.Controllers = None,
    sets: options.Sets = None,
    seeds: options.Seeds = None,
    jobs: options.Jobs = None,
    out: options.Out = options.DEFAULT_OUT,
    robot: options.Robot = None,
    hardware: options.Hardware = None,
    rule: options.Rule = None,
    plugins: options.Plugins = None,
    scheduler: options.Scheduler = None,
    timeout: options.Timeout = options.DEFAULT_TIMEOUT,
) -> None:
    """Run controllers through scenarios, and write a report.

    Without arguments: the suite `paper` with `-c mpc -c armav`. Episodes that the folder already holds are
    not run again, so the same command resumes, and more seeds or controllers add to the results.
    """
    from ... import report
    from ...controller_specs.exported import early_fall_warnings
    from ...report.tables import print_lines
    from ...runner.progress import Progress
    from ...runner.run_plan import make_run_plan
    from ...runner.runs import execute_run

    run_plan = make_run_plan(targets, controllers, seeds, robot, plugins, sets, hardware)
    progress = Progress()
    running = execute_run(run_plan, out, context.obj, progress, jobs, scheduler, timeout)
    try:
        with _termination_as_interrupt(), running:
            progress.log(f"Finished: {progress.summary()}.")
            from ...storage.results import load_results  # pandas, after the workers have started

            results = load_results(out)
            report.publish(results, list(run_plan.scenarios), rule=rule)
            specs = [packed.spec for packed in run_plan.specs.values()]
            episodes = results.episodes[results.episodes["scenario"].isin(list(run_plan.scenarios))]
            print_lines(*early_fall_warnings(specs, episodes, robot and str(robot)))
    except KeyboardInterrupt:
        progress.log(
            f"Interrupted with {progress.statuses.total()} episodes stored. Repeat the command to resume."
        )
        raise typer.Exit(130) from None
    if errors := progress.statuses["error"]:
        raise RunFailure(
            f"{errors} of {progress.total} episodes ended in an error. "
            f"The column 'message' of {out / 'episodes.csv'} gives the reasons."
        )


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """Treat SIGTERM, which Slurm and `timeout` send, like Ctrl-C."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
