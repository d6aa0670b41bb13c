"""Ground with edges, which feet, shins and trunk all strike. It is laid out along the initial heading."""

from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from ..disturbance import Disturbance
from ..hooks import Stage
from ..part import refuse
from ..quantities import Scales
from ..ranges import bounds

MAX_STEPS = 200
MAX_BLOCKS = 2500

_Length = Annotated[float, Field(ge=0.02, le=100), Scales(length=1)]


class Obstacle(Disturbance):
    """Ground that is there for the whole episode."""

    distance: Annotated[float, Field(ge=-100, le=100), Scales(length=1)] = 1.0
    """From where the trunk starts to the first edge, m."""

    @model_validator(mode="after")
    def _check_lasting(self) -> Self:
        if self.start != 0 or self.stop is not None:
            key = "start" if self.start != 0 else "stop"
            refuse([key], f"{self.type} are there throughout. To meet them later, raise 'distance'")
        return self


class Steps(Obstacle):
    """A kerb or stairs across the initial heading, with level ground after the last. Several add up."""

    type = "steps"

    height: Annotated[float, Field(ge=-1, le=1), Scales(length=1)]
    """Of each riser, m. A negative one leads down."""
    count: Annotated[int, Field(ge=1, le=MAX_STEPS)] = 1
    """The number of risers."""
    tread: _Length = 0.3
    """From one riser to the next, m."""

    def build(self, stage: Stage) -> None:
        stage.risers += [(self.distance + index * self.tread, self.height) for index in range(self.count)]

    def label(self) -> str:
        steps = "step" if self.count == 1 else f"{self.count} steps"
        return f"{steps} {'down' if self.height < 0 else 'up'} {abs(self.height) * 1000:.0f} mm"


class Blocks(Obstacle):
    """A field of square blocks with level tops, whose heights are drawn anew for each seed."""

    type = "blocks"

    height: Annotated[float, Field(ge=0, le=1), Scales(length=1)] = 0.04
    """Each block's is uniform between 0 and this, m."""
    size: _Length = 0.3
    """The side of a block, m."""
    length: _Length = 6.0
    """Of the field, along the initial heading, m."""
    width: _Length = 3.0
    """Of the field, m."""

    @model_validator(mode="after")
    def _check_count(self) -> Self:
        size = bounds(self.size)[0]
        count = max(1, bounds(self.length)[1] / size) * max(1, bounds(self.width)[1] / size)
        if count > MAX_BLOCKS:
            refuse(["size"], f"makes {count:.0f} blocks, and the limit is {MAX_BLOCKS}. Shrink the field")
        return self

    def build(self, stage: Stage) -> None:
        rows, columns = (max(1, round(side / self.size)) for side in (self.length, self.width))
        for (row, column), height in np.ndenumerate(stage.rng.uniform(0, self.height, (rows, columns))):
            ahead, left = self.distance + (row + 0.5) * self.size, (column - (columns - 1) / 2) * self.size
            stage.blocks.append((ahead, left, self.size, float(height)))

    def label(self) -> str:
        return f"blocks {self.height * 1000:.0f} mm"
