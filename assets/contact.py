"""The foot-ground contact model, in MuJoCo's parameters."""

from typing import NamedTuple

import numpy as np


class Contact(NamedTuple):
    """The contact parameters of a geom pair. The fields have the names of MuJoCo's attributes."""

    condim: int
    friction: tuple[float, ...]  # sliding (dimensionless), then torsional and rolling (m)
    solref: tuple[float, ...]  # the time constant τ in s, and the damping ratio ζ
    solimp: tuple[float, ...]  # impedance d at zero and at full depth, the full depth, midpoint, power
    margin: float  # distance from the surface at which the contact begins, m

    def penetration(self, load: float) -> float:
        """Return the static penetration depth, m. `load` is force × the body's inverse weight, m/s²."""
        first, full, width, middle, power = self.solimp
        x = np.linspace(0, 1, 200)
        early, late = middle * (x / middle) ** power, 1 - (1 - middle) * ((1 - x) / (1 - middle)) ** power
        d = first + (full - first) * np.where(x < middle, early, late)
        per_load = (1 - d) * (full / d * self.solref[0] * self.solref[1]) ** 2
        return float(np.interp(load, x * width / per_load, x * width, right=load * per_load[-1]))

    def with_scaled_depth(self, factor: float) -> "Contact":
        """Return this contact with `factor` times the penetration depth under every load."""
        return self._replace(
            solref=(self.solref[0] * factor**0.5, self.solref[1]),
            solimp=(*self.solimp[:2], self.solimp[2] * factor, *self.solimp[3:]),
        )
