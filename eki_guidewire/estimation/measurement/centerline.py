"""A distance map reduced to what it says about the wire.

Only pixels within 3 px of the wire's edge are informative: the rest repeat them. Half the
difference of two that face each other across the wire places its centre, whatever its width.
"""

import math
import statistics
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numba import njit

from eki_guidewire.arrays import Floats, Ints
from eki_guidewire.estimation.measurement import _valley
from eki_guidewire.estimation.plane import Plane
from eki_guidewire.vision.centring import normals_of

MAX_STATIONS = 60
LOCKING_HARMONICS = 3
_CLICK_ERROR = 30
_ENTRY_POINTS = 30


@dataclass(frozen=True, eq=False)
class SeenCenterline:
    """The seen wire in flat pixels. Neighbouring points are averaged into stations."""

    points: Floats
    """(n, 2) on the centre line, from the clamp on, with gaps where the wire is covered."""
    end: Floats
    """(2,) the tip, or else the last place where the wire shows."""
    tip_seen: bool
    half_width: float
    pixels: Floats
    """(n + 1, 2) the points and the end as [column, row]."""
    error: tuple[float, float] = (0.0, 1.0)
    """As `Landmarks.line_error`."""

    @classmethod
    def of(
        cls, pixels: Floats, tip_seen: bool, half_width: float, plane: Plane
    ) -> "SeenCenterline":
        """From the points and the end in the image."""
        flat = plane.from_pixels(pixels)
        return cls(flat[:-1], flat[-1], tip_seen, half_width, pixels)

    @cached_property
    def stations(self) -> Ints:
        """Index of each station's first point."""
        count = min(MAX_STATIONS, max(1, len(self.points) // 2))
        return np.arange(count) * len(self.points) // count

    @cached_property
    def arc(self) -> Floats:
        """(stations,) distance along the wire from the first point."""
        steps = np.linalg.norm(np.diff(self.points[self.stations], axis=0), axis=1)
        return np.concatenate([[0.0], np.cumsum(steps)])

    @cached_property
    def locking(self) -> Floats:
        """(stations, harmonics) how a pull toward pixel centres would shift each station left.

        Along a row or a column that error changes too slowly to average out, and looks like sag.
        """
        pixels = self.pixels[:-1]
        return _locking(np.array(pixels, order="C"), -normals_of(pixels), self.stations)

    @cached_property
    def stuck(self) -> Floats:
        """(stations,) 1 where the wire stays within one row or column for long, falling to 0."""
        ahead = np.minimum(self.stations + 6, len(self.points) - 1)
        chord = np.abs(self.pixels[ahead] - self.pixels[np.maximum(self.stations - 6, 0)])
        return np.asarray(np.exp(-((25 * chord.min(axis=1) / (chord.max(axis=1) + 1e-9)) ** 2)))

    @property
    def shown(self) -> float:
        """Length of wire that is in plain view."""
        return len(self.points) * _valley.STEP

    def path(self, clamp: Floats) -> Floats:
        """A polyline (n, 2) from the clamp to the end, sparse enough that noise adds no length."""
        inner = self.points[3:-1:4]
        return np.vstack([clamp, inner, self.end])

    def length(self, clamp: Floats) -> float:
        """Length of `path`."""
        return float(np.linalg.norm(np.diff(self.path(clamp), axis=0), axis=1).sum())

    def entry(self, angle: float) -> tuple[Floats, Floats]:
        """Where the first stretch, continued back, crosses the line through 0 across `angle`.

        Gives (flat pixels to the left, radians from `angle`), and their standard errors.
        """
        cos, sin = math.cos(angle), math.sin(angle)
        along, left = (self.points[:_ENTRY_POINTS] @ [[cos, -sin], [sin, cos]]).T
        powers = np.vander(along, 2 + min(len(along) // 12, 2), increasing=True)
        inverse = np.linalg.pinv(powers)
        fitted = inverse @ left
        scatter = max(float(np.std(left - powers @ fitted)), 0.5 / len(along))
        errors = scatter * np.linalg.norm(inverse[:2], axis=1)
        return np.array([fitted[0], math.atan(fitted[1])]), errors

    def strips(self, count: int) -> Ints:
        """(stations,) the horizontal strip of each; the strips hold equal shares of them."""
        rank = np.argsort(np.argsort(-self.points[self.stations, 1]))
        return rank * count // len(rank)


@njit(cache=True, nogil=True)
def _locking(pixels: Floats, left: Floats, stations: Ints) -> Floats:
    shifts = np.zeros((len(stations), LOCKING_HARMONICS))
    for station in range(len(stations)):
        stop = stations[station + 1] if station + 1 < len(stations) else len(pixels)
        for point in range(stations[station], stop):
            for axis in range(2):
                weight = left[point, axis] ** 21 / (stop - stations[station])
                phase = 2 * math.pi * (pixels[point, axis] % 1)
                for k in range(LOCKING_HARMONICS if abs(weight) > 1e-9 else 0):
                    shifts[station, k] += weight * math.sin((k + 1) * phase)
    return shifts


def follow(
    distance_map: Floats, plane: Plane, clamp: Floats, angle: float
) -> SeenCenterline | None:
    """Follow the wire that leaves `clamp` at about `angle`; None if there is none."""
    field = np.require(distance_map, np.float32, ["C", "W"])
    x, y = _nearest_wire(field, plane.to_pixels(clamp))
    rows = np.empty((2 * sum(field.shape), 4))
    count, reason, end = _valley.walk(field, x, y, plane.image_angle(clamp, angle), rows)
    measured = rows[:count][np.isfinite(rows[:count, 2])]
    if len(measured) < 2:
        return None
    pixels = np.vstack([measured[:, :2], end])
    half_width = statistics.median(measured[:, 2].tolist())
    return SeenCenterline.of(pixels, reason == _valley.TIP, half_width, plane)


def _nearest_wire(field: Floats, pixel: Floats) -> tuple[float, float]:
    """The wire's pixel nearest to a rough click, or the click where the wire is hidden there."""
    click = np.clip(pixel, 0, np.array(field.shape[::-1]) - 1)
    reach = max(_CLICK_ERROR, max(field.shape) // 50)
    left, top = np.maximum(click.astype(int) - reach, 0)
    window = field[top : top + 2 * reach + 1, left : left + 2 * reach + 1]
    rows, columns = np.divmod(np.flatnonzero(window < 0.25), window.shape[1])
    if not len(rows):
        return float(click[0]), float(click[1])
    nearest = ((columns + (left - click[0])) ** 2 + (rows + (top - click[1])) ** 2).argmin()
    return float(columns[nearest] + left), float(rows[nearest] + top)
