"""All that a mask and a distance map are drawn from, in a thousandth of their size."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from eki_guidewire.arrays import Bools, Floats
from eki_guidewire.vision.distance import Canvas, wire_map


@dataclass(frozen=True, eq=False)
class Sketch:
    """One frame's wire. It has no lines where there is none."""

    shape: tuple[int, ...]
    """(rows, columns) of the frame."""
    lines: list[Floats] = field(default_factory=list)
    """Each (n, 2) pixels."""
    radius: float = 0.0
    cover: Bools | None = None
    """True where the view is covered."""

    def draw(self) -> tuple[Bools, Floats]:
        """The mask and the float32 distance map. Every call gives the same two arrays."""
        return self._drawn

    @cached_property
    def _drawn(self) -> tuple[Bools, Floats]:
        if not self.lines:
            return np.zeros(self.shape, bool), np.full(self.shape, np.inf, np.float32)
        mask, distances = wire_map(self.lines, self.radius, self.shape)
        if self.cover is not None:
            distances[self.cover], mask[self.cover] = np.nan, False
        return mask, distances

    def draw_near(self, canvas: Canvas | None = None) -> Floats:
        """The map as far from the wire as a tracker reads it, and level beyond."""
        if not self.lines:
            return self.draw()[1]
        canvas = canvas if canvas and self.cover is None else Canvas()
        distances = canvas.near_map(self.lines, self.radius, self.shape)
        if self.cover is not None:
            distances[self.cover] = np.nan
        return distances
