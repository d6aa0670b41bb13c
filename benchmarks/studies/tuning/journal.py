"""The trials of one controller's tuning, stored after every episode. `docs/sweep.md` gives the format."""

import json
from collections import defaultdict
from pathlib import Path
from statistics import fmean

from pydantic import BaseModel, ValidationError

from ....common.errors import InputError
from ....common.files.text import read_text, write_atomically
from ...storage.formats import read_stamped, stamp

KIND = "tuning"
MAX_BYTES = 200_000_000


class EpisodeScore(BaseModel):
    """One episode of a trial."""

    scenario: str
    seed: int
    status: str
    score: float


class Trial(BaseModel):
    """One choice of settings."""

    values: dict[str, int | float | None]
    episodes: list[EpisodeScore] = []
    refused: str = ""  # why the controller does not accept these values together

    @property
    def score(self) -> float:
        """The score as used in rankings: the mean over scenarios of the mean over seeds."""
        scores = defaultdict(list)
        for episode in self.episodes:
            scores[episode.scenario].append(episode.score)
        return fmean(map(fmean, scores.values())) if scores else 0.0

    def count(self, status: str) -> int:
        return sum(episode.status == status for episode in self.episodes)


class Journal(BaseModel):
    """The trials of one tuning. `problem` holds a digest of each input that they depend on, by name."""

    problem: dict[str, str]
    trials: list[Trial] = []

    def save(self, path: Path) -> None:
        write_atomically(path, json.dumps(stamp(KIND) | self.model_dump()))

    @classmethod
    def load(cls, path: Path) -> "Journal":
        try:
            return cls.model_validate(read_stamped(read_text(path, MAX_BYTES), KIND, path))
        except ValidationError:
            raise InputError(f"{path}: not a Sirius Bench {KIND} file, or damaged") from None

    @classmethod
    def resume(cls, path: Path, problem: dict[str, str]) -> "Journal":
        """Load the journal at `path`, or start one. Raise InputError if it belongs to another problem."""
        if not path.exists():
            return cls(problem=problem)
        journal = cls.load(path)
        if changed := [name for name in problem if journal.problem.get(name) != problem[name]]:
            raise InputError(
                f"{path} holds an earlier tuning, and since then this has changed: {', '.join(changed)}. "
                "Give --out another folder, or delete that file to start again."
            )
        return journal
