"""One frame as data, and how far each member's wire is from it.

The residuals are one signed distance for each station, then the tip's overshoot if the tip is seen
(both in flat pixels), then the axial force's if there is a sensor (in newtons).
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numba import njit

from eki_guidewire.arrays import Floats, Ints
from eki_guidewire.estimation.measurement.centerline import SeenCenterline

Normal = tuple[float, float]
"""(mean, standard deviation)."""


@dataclass(eq=False)
class Shown:
    """What the camera and the sensor would make of J wires."""

    lines: Floats
    """(J, nodes, 2) in flat pixels."""
    across: Floats
    """(J, stations) added to the stations' residuals."""
    overshoot: Floats
    """(J,) added to the tip's."""
    axial_force: Floats


@dataclass(frozen=True, eq=False)
class Observation:
    """The seen wire, its known loads, and what the drive and the past say of its pose."""

    centerline: SeenCenterline
    tip_force: tuple[float, float]
    axial_force: float | None
    length: Normal
    """Flat pixels."""
    rotation: Normal
    sliding: Normal
    """+1 when the wire was last fed, -1 when withdrawn, 0 before it has moved."""
    priors: Mapping[str, Normal] = field(default_factory=dict)
    """Of the frame's own unknowns, by name."""
    reversing: bool = False
    """Whether the drive has only just changed direction, so that some contacts may still stick."""

    @property
    def pixel_rows(self) -> int:
        """How many of the residuals are in pixels."""
        return len(self.centerline.stations) + self.centerline.tip_seen

    def pose(self, touching: bool, bent: bool = True) -> tuple[int, ...]:
        """Equal for frames that show about the same shape, and so share their errors."""
        return (
            round(10 * math.log(max(self.length[0], 1.0))),
            round(self.rotation[0] / (math.pi / 6)) % 12 if bent else 0,
            round(self.sliding[0]) if touching else 0,
            *(round(10 * math.asinh(force / 1e-3)) for force in self.tip_force),
        )

    def tells_more_than(self, other: "Observation") -> bool:
        """Whether it has a tip or a sensor's reading that the other lacks."""
        sensed = self.axial_force is not None and other.axial_force is None
        return sensed or self.centerline.tip_seen > other.centerline.tip_seen

    def residuals(self, shown: Shown) -> Floats:
        """(J, m)."""
        seen, lines = self.centerline, np.ascontiguousarray(shown.lines)
        count = len(seen.stations)
        rows = np.empty((len(lines), count + seen.tip_seen + (self.axial_force is not None)))
        rows[:, :count] = shown.across
        if seen.tip_seen:
            rows[:, count] = shown.overshoot
        if self.axial_force is not None:
            rows[:, -1] = shown.axial_force - self.axial_force
        _add_misses(lines, seen.points, seen.stations, seen.end, seen.tip_seen, rows)
        return rows

    def rms_px(self, residuals: Floats) -> Floats:
        """(...) root mean square of the stations and the tip, of residuals (..., m)."""
        pixels = residuals[..., : self.pixel_rows]
        count = pixels.shape[-1]
        if pixels.ndim == 1:
            return np.asarray(math.sqrt(pixels.dot(pixels) / count))
        return np.asarray(np.sqrt((pixels * pixels).sum(axis=-1) / count))

    def strips(self, count: int) -> list[Ints]:
        """Indices of the residuals in each strip. The tip and force join the last station."""
        strip = self.centerline.strips(count)
        extra = self.centerline.tip_seen + (self.axial_force is not None)
        strip = np.concatenate([strip, np.full(extra, strip[-1])])
        return [rows for k in range(count) if len(rows := np.flatnonzero(strip == k))]


@njit(cache=True)
def _offsets(line: Floats, points: Floats, stations: Ints, out: Floats) -> None:
    """Add how far each station's points lie left of a polyline, which is extended at its ends."""
    segment, last = 0, len(line) - 2
    for station in range(len(stations)):
        stop = stations[station + 1] if station + 1 < len(stations) else len(points)
        total = 0.0
        for point in range(stations[station], stop):
            while True:  # Both run from the clamp, so the nearest segment only ever moves on.
                dx = line[segment + 1, 0] - line[segment, 0]
                dy = line[segment + 1, 1] - line[segment, 1]
                px, py = points[point, 0] - line[segment, 0], points[point, 1] - line[segment, 1]
                if segment == last or px * dx + py * dy < dx * dx + dy * dy:
                    break
                segment += 1
            total += (dx * py - dy * px) / max(math.sqrt(dx * dx + dy * dy), 1e-12)
        out[station] += total / (stop - stations[station])


@njit(cache=True)
def _add_misses(
    lines: Floats, points: Floats, stations: Ints, end: Floats, tip_seen: bool, rows: Floats
) -> None:
    for member in range(len(lines)):
        line = lines[member]
        _offsets(line, points, stations, rows[member])
        if tip_seen:
            dx, dy = line[-1, 0] - line[-2, 0], line[-1, 1] - line[-2, 1]
            beyond = (line[-1, 0] - end[0]) * dx + (line[-1, 1] - end[1]) * dy
            rows[member, len(stations)] += beyond / max(math.sqrt(dx * dx + dy * dy), 1e-12)
