"""How much a line looks like a wire, whatever its length and contrast."""

import numpy as np

from eki_guidewire.vision.centring import Line, normals_of, strip
from eki_guidewire.vision.finder import FoundWire
from eki_guidewire.vision.grey import median, sample
from eki_guidewire.vision.hints import at_border
from eki_guidewire.vision.ridges import Path
from eki_guidewire.vision.tracing import Trace

PLAINLY_WIRE = 0.4
"""The `likeness` that a seam, a highlight or the gap between two things seldom reaches."""
_START_PX = 120
"""Further on, a wire too may change its contrast."""
_CHANCE_WIDTHS = 30
"""Folds, grain and shadows seldom form one line that is longer than so many of its widths."""


def likeness(trace: Trace, path: Path, line: Line) -> float:
    """From 0 to 1. A wire stands alone, has the same ground on both sides, and is even."""
    weaker, stronger = trace.ridges.sides(path).T
    symmetry = max(median(weaker), 0.0) / max(median(stronger), 1e-6)
    responses = np.sort(path.rows[:, 3])
    low, high = responses[[len(path) * 15 // 100, len(path) * 85 // 100]]
    evenness = max(low, 0.0) / max(high, 1e-6)
    return float(standing_alone(trace, line, path.contrast) ** 2 * symmetry**3 * evenness**1.5)


def is_uneven(trace: Trace, path: Path) -> bool:
    """Whether its start is far from a plain wire, by more than a faint one in noise is."""
    first = Path(path.rows[: max(round(_START_PX / trace.ridges.step), 8)])
    return likeness(trace, first, trace.line(first)) < PLAINLY_WIRE / 2


def may_be_chance(wire: FoundWire, expected: float | None, size: tuple[int, int]) -> bool:
    """Whether it is short, and comes from neither a holder nor the border of a picture of `size`.

    In clutter, some such line passes near most points. `expected` is the scene's width in pixels.
    """
    length = float(np.hypot(*np.diff(wire.points, axis=0).T).sum())
    held = wire.at_face or at_border(tuple(wire.points[0]), size)
    return not held and length < _CHANCE_WIDTHS * max(wire.width, expected or 0.0, 2.5)


def standing_alone(trace: Trace, line: Line, contrast: float) -> float:
    """The share of a line that is darker than both its sides, of which one is plain.

    The gap between two things, a halo along an edge and a bar of a pattern all fall short.
    """
    some = np.s_[:: 1 + len(line.points) // 100]
    half = line.width / 2
    out = np.linspace(1.3 * half + 2.5, 3 * half + 10, 8)
    pixels = strip(line.points[some], normals_of(line.points)[some], np.r_[0, out, -out])
    levels = sample(trace.picture.plain(trace.look.shade), pixels)
    sides = (levels[:, 1:] - levels[:, :1]).reshape(len(levels), 2, -1)
    slack = 2 * trace.ridges.noise
    darker = np.median(sides, axis=2).min(axis=1) > 0.3 * contrast - slack
    plain = np.ptp(sides, axis=2).min(axis=1) < 0.5 * contrast + 2 * slack
    beside_edge = np.ptp(levels, axis=1) > 4 * contrast + 2 * slack
    return float(np.mean(darker & plain & ~beside_edge))
