"""`sweep` and `capacity`: the Python functions behind these two commands."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from ...common.files.text import expand_home
from ...common.kernels.first_use import on_cache_miss
from ...scenarios import Scenario, load_scenario
from ..controller_specs.parsing import SpecLike, parse_specs
from ..controller_specs.user_code.import_timeout import import_timeout
from ..report.output import check_folder
from ..runner import DEFAULT_TIMEOUT
from ..runner.compilation import compile_all
from ..runner.progress import Progress
from ..runner.run_plan import PlantOverrides, make_run_plan
from ..runner.runs import as_list, execute_run
from ..storage.results import load_results
from .capacity import DEFAULT_SCENARIO, CapacityStudy
from .capacity_report import write_capacity
from .episode_cache import open_episode_cache
from .grid import Vary, parse_axes
from .levels import run_searches
from .study_results import StudyResults, write_study
from .sweep import Sweep
from .sweep_plots import plot_files

ScenarioLike = str | Path | dict[str, Any] | Scenario


def sweep(
    target: ScenarioLike,
    vary: Vary,
    controllers: SpecLike | Iterable[SpecLike] | None = None,
    *,
    metric: str = "height_mae",
    window: str | None = None,
    seeds: int = 3,
    jobs: int | None = None,
    out: str | Path = "results/sweep",
    robot: str | Path | None = None,
    hardware: str | Path | None = None,
    scheduler: str | None = None,
    plugins: str | Path | Iterable[str | Path] = (),
    sets: str | Iterable[str] = (),
    timeout: float = DEFAULT_TIMEOUT,
    quiet: bool = False,
    command: str = "sweep(), from Python",
) -> StudyResults:
    """Vary one or two fields as `sirius-bench sweep` does, and write the same files.

    Episodes that `out` already holds are not run again. An episode that ends in an error counts as a fall,
    and raises no exception. The arguments that are not listed here are those of `run`.

    Args:
        target: One scenario.
        vary: The values by field, such as `{"disturbances.0.mass": [0, 4, 8]}`, or the texts of `--vary`.
        metric: A column of `episodes.csv`, or `score`.
        window: The window to measure. Default: the headline window.
        sets: Changes of settings, each `[LABEL:]KEY=VALUE`.
        command: The command line to record with the episodes.
    """
    folder, overrides = expand_home(out), PlantOverrides(robot, hardware)
    with import_timeout(timeout), on_cache_miss(compile_all):
        specs = parse_specs(as_list(controllers), as_list(sets), as_list(plugins))
        scenario = overrides.adapt(load_scenario(target))
        study = Sweep(scenario, specs, parse_axes(vary, scenario, specs), seeds, metric.lower(), window)
    check_folder(folder)
    with execute_run(study.run_plan, folder / "runs", command, Progress(quiet), jobs, scheduler, timeout):
        result = study.summarise(load_results(folder / "runs").episodes)
    stem, episodes = study.stem(), result.with_fields(result.episodes)
    return write_study(folder, stem, result.table(), overrides.notes, plot_files(result, stem), episodes)


def capacity(
    target: ScenarioLike | None = None,
    controllers: SpecLike | Iterable[SpecLike] | None = None,
    *,
    max_height_error: float | None = None,
    max_velocity_error: float | None = None,
    max_mass: float | None = None,
    resolution: float | None = None,
    duration: float | None = None,
    seeds: int = 3,
    jobs: int | None = None,
    out: str | Path = "results/capacity",
    robot: str | Path | None = None,
    hardware: str | Path | None = None,
    scheduler: str | None = None,
    plugins: str | Path | Iterable[str | Path] = (),
    sets: str | Iterable[str] = (),
    timeout: float = DEFAULT_TIMEOUT,
    quiet: bool = False,
) -> StudyResults:
    """Find the largest payload as `sirius-bench capacity` does, and write the same files.

    Episodes that `out` already holds are not run again. An episode that ends in an error counts as not
    carried, and raises no exception. The arguments that are not listed here are those of `sweep`.

    Args:
        target: One scenario. A payload is added if it has none. Default: a forward trot.
        max_height_error: The largest height MAE, m. Default: 10% of the commanded height.
        max_velocity_error: The largest velocity MAE, m/s. Default: half the speed, and at least 0.15.
        max_mass: The heaviest load to try, kg. Default: 2.5 times the robot's mass.
        resolution: The step of the search, kg. Default: about 2% of the robot's mass.
        duration: The time for which the load must be carried, s. Default: the headline window.
    """
    folder, overrides = expand_home(out), PlantOverrides(robot, hardware)
    with import_timeout(timeout), on_cache_miss(compile_all):
        specs = parse_specs(as_list(controllers), as_list(sets), as_list(plugins))
        scenario = overrides.adapt(load_scenario(target or DEFAULT_SCENARIO))
        study = CapacityStudy.of(
            scenario, max_mass, resolution, max_height_error, max_velocity_error, duration
        )
        make_run_plan([study.scenario], specs, seeds)  # Validate the input before anything runs.
    searches, subject = [study.make_search(spec, seeds) for spec in specs], f"0 to {study.heaviest:g} kg"
    with open_episode_cache(folder, subject, jobs, scheduler, timeout, quiet=quiet) as cache:
        run_searches(searches, cache.evaluate)
    return write_capacity(study, searches, overrides.notes, folder)
