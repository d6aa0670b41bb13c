"""Print and write the results of `sirius-bench tune`."""

import shlex

import pandas as pd

from ...controller_specs.settings_file import settings_text
from ...report.output import print_written, write_files
from ...report.setup_caption import setup_caption
from ...report.tables import Table, frame_csv, print_table
from .tuner import Tuning


def publish(tuning: Tuning) -> None:
    """Write the best settings so far and the finished trials, and print the best beside the first."""
    tuned = tuning.trial_spec(tuning.best, f"{tuning.spec.label[:100]}-tuned")
    settings, trials = f"{tuning.stem}.yaml", f"{tuning.stem}-trials.csv"
    files = {settings: settings_text(tuned), trials: frame_csv(_trials(tuning))}
    written = write_files(tuning.folder, files, group=f"tune-{tuning.stem}")
    print_table(_comparison(tuning))
    words = ["sirius-bench", "run", "-c", str(written[settings])]
    words += ["--plugin", tuned.target.rpartition(":")[0]] * (":" in tuned.target)
    closing = [f"Wrote {written[trials]} and {written[settings]}.", f"To use it: {shlex.join(words)}"]
    print_written(tuning.folder, written, *closing)


def _trials(tuning: Tuning) -> pd.DataFrame:
    return pd.DataFrame(
        {"trial": number, "score": trial.score, "falls": trial.count("fell"), "errors": trial.count("error")}
        | {f"settings.{key}": value for key, value in trial.values.items()}
        | {"refused": trial.refused}
        for number, trial in tuning.finished.items()
    )


def _short(value: float) -> str:
    return f"{float(f'{value:.4g}'):g}"


def _comparison(tuning: Tuning) -> Table:
    finished = tuning.finished
    shown = finished[0], finished[tuning.best]
    rows = [
        (
            parameter.key,
            f"{_short(parameter.range.low)} to {_short(parameter.range.high)}{', log' * parameter.range.log}",
            *("none" if (value := trial.values[parameter.key]) is None else f"{value:g}" for trial in shown),
        )
        for parameter in tuning.parameters
    ]
    rows.append(("score", "", *(f"{trial.score:.2f}" for trial in shown)))
    rows.append(("falls and errors", "", *(str(len(trial.episodes) - trial.count("ok")) for trial in shown)))
    notes = [
        setup_caption(tuning.run_plan.scenarios.values()),
        "The best score is optimistically biased. Evaluate the result on other scenarios.",
    ]
    if refused := [trial.refused for trial in finished.values() if trial.refused]:
        notes.append(f"{len(refused)} trial(s) had values that the controller refuses, such as: {refused[0]}")
    title = f"{tuning.spec.label}: {len(finished)} trial(s) of {len(tuning.episodes)} episode(s)"
    return Table(title, ("Setting", "Range", "Before", f"Best (trial {tuning.best})"), rows, notes, labels=2)
