"""The rule by which `limits` and `stress` decide whether an episode passed."""

from dataclasses import dataclass

from ..storage.rows import Row

MIN_HEADWAY = 0.6
MAX_HEADWAY = 2.0  # Above this, the robot is sliding downhill or moving out of control.
MAX_BODY_CONTACT = 0.05  # of a window: brushing a stair passes, and touching down in every stride fails
FALL_TILT = 1.0  # rad, at which the environment ends an episode

FAILURES = {
    "fall": "fell",
    "stuck": "did not get across",
    "crawl": "crawled or collapsed",
    "headway": "made too little progress",
    "runaway": "ran away",
    "error": "ended in an error",
}
"""The reasons for failure, with their wording in reports."""


@dataclass(frozen=True)
class PassRule:
    """An episode passes if the robot stays on its feet and makes about the commanded progress.

    The bounds hold in every window of the scenario. Headway is actual over commanded motion, and is not
    checked in a window that commands none. Both methods take the episode's rows, one per window.
    """

    headway: float = MIN_HEADWAY
    reach: float | None = None  # m along the initial heading, so that turning away from an obstacle fails
    max_headway: float = MAX_HEADWAY
    body_contact: float = MAX_BODY_CONTACT  # fraction of the time with the trunk or a thigh on the ground

    def failure(self, rows: list[Row]) -> str:
        """Return the first of `FAILURES` that applies, or "" if the episode passed."""
        if rows[0]["status"] != "ok":
            return "fall" if rows[0]["status"] == "fell" else "error"
        return next((reason for reason, margin in self._margins(rows).items() if margin < 0), "")

    def margin(self, rows: list[Row]) -> float:
        """Return how far the episode was from failing: negative if it failed, and at most 1.

        For an episode that ran to its end, this is the smallest unused fraction of any bound, or of the
        tilt that counts as a fall. It is at least −1. A fall gives −1 at the end of the episode and −2 at
        its start, and an error gives −2.
        """
        first = rows[0]
        if first["status"] != "ok":
            return -2.0 + (first.get("fall_time") or 0.0) / first["duration"]
        tilts = [max(0.0, 1 - tilt / FALL_TILT) for tilt in _values(rows, "peak_tilt")]
        return max(-1.0, min([1.0, *self._margins(rows).values(), *tilts]))

    def _margins(self, rows: list[Row]) -> dict[str, float]:
        """Return the unused fraction of each bound, by the reason for failure if it is negative."""
        headways, contact = _values(rows, "headway") or [1.0], max(_values(rows, "body_contact"), default=0.0)
        return {
            "stuck": 1.0 if self.reach is None else rows[0]["reach"] / self.reach - 1,
            "crawl": 1 - contact / self.body_contact,
            "headway": (min(headways) - self.headway) / max(1 - self.headway, 0.01),
            "runaway": (self.max_headway - max(headways)) / (self.max_headway - 1),
        }


def _values(rows: list[Row], metric: str) -> list[float]:
    return [row[metric] for row in rows if row.get(metric) is not None]
