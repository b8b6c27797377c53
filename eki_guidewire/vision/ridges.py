"""A picture's ridge response at one width, and the best smooth paths through it."""

from copy import copy
from dataclasses import dataclass
from functools import cache, cached_property

import cv2
import numpy as np

from eki_guidewire.arrays import Bools, Floats, Ints
from eki_guidewire.vision import _beam
from eki_guidewire.vision.centring import strip
from eki_guidewire.vision.ends import Outlet
from eki_guidewire.vision.grey import median, sample

FLOOR_SIGMAS = 1.8
"""A path earns nothing below this many deviations of the response, which noise alone reaches
when every step may choose its way."""
_LEAST_NOISE = 0.4
"""Grey levels: rounding and JPEG leave this much in the cleanest picture."""
_COAST_PX = 36
"""How far a path may run through nothing, as where the wire crosses something as dark."""
_NEAR_PX = 40
_STIFFNESS, _SUPPLE = 14.0, 1.0
"""The cost of a turn in the shaft, and in a curled tip."""
_CLEAR_SIGMAS = 12
"""From this contrast on, a narrow beam finds the same path as a wide one."""


@dataclass(frozen=True, eq=False)
class Path:
    """A rough centre line."""

    rows: Floats
    """(n, 4): column, row, heading in the picture, and the ridge's response."""

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def points(self) -> Floats:
        """(n, 2) pixels, a step apart."""
        return self.rows[:, :2]

    @cached_property
    def length(self) -> float:
        """Pixels."""
        return _beam.length(self.rows.astype(float, order="C"))

    @cached_property
    def contrast(self) -> float:
        """The usual response, in grey levels."""
        return median(self.rows[:, 3])

    @property
    def weakest(self) -> float:
        """The response of its weakest fifth."""
        return float(np.sort(self.rows[:, 3])[len(self) // 5])

    @property
    def end(self) -> Floats:
        """Column, row and heading. The last step turns freely, so the heading is a chord's."""
        if len(self) < 4:
            return self.rows[-1, :3]
        dx, dy = self.points[-2] - self.points[max(len(self) - 5, 0)]
        return np.array([*self.points[-1], np.arctan2(dy, dx)])

    def last(self, count: int) -> "Path":
        """Its last steps."""
        return Path(self.rows[-count:])

    def short_of(self, wrong: Bools, least: float, pardon: int = 1) -> "Path | None":
        """Without the end in which the steps that are `wrong` (n,) most outnumber the others.

        Each other step counts `pardon` times. None if the lead is under `least`, or little is left.
        """
        lead = np.cumsum(np.where(wrong, 1, -pardon)[::-1])
        count = int(lead.argmax()) + 1
        return Path(self.rows[:-count]) if lead.max() >= least and len(self) - count >= 3 else None

    def reversed(self) -> "Path":
        """From its other end."""
        return Path(self.rows[::-1] + (0, 0, np.pi, 0))

    def from_(self, root: Outlet) -> "Path":
        """From a point on it, or before it."""
        skip = int(np.argmax((self.points - root.pixel) @ root.direction > 1))
        return Path(np.vstack([[*root.pixel, *self.rows[skip, 2:]], self.rows[skip:]]))

    def after(self, other: "Path | None") -> "Path":
        """Its rows behind those of another path, if there is one: all that is already taken."""
        return self if other is None else Path(np.vstack([other.rows, self.rows]))

    def then(self, more: "Path") -> "Path":
        """With another that starts at or just after its end."""
        same = np.hypot(*(more.points[0] - self.points[-1])) < 1
        return Path(np.vstack([self.rows, more.rows[int(same) :]]))


@dataclass(frozen=True)
class Window:
    """The part of a picture round the last frame's wire, and the noise that the whole one had."""

    low: tuple[int, int]
    high: tuple[int, int]
    """Columns and rows, which may lie outside the picture."""
    noise: float
    floor: float

    def holds(self, points: Floats, margin: float) -> bool:
        """Whether points (n, 2) keep so many pixels from its sides."""
        return bool(min((points - self.low).min(), (self.high - points).min()) > margin)

    def slices(self, cell: float, margin: float = 0.0) -> tuple[slice, slice]:
        """Its rows and columns in a grid of cells, with a margin in pixels."""
        columns, rows = (
            slice(max(int((low - margin) / cell), 0), max(int((high + margin) / cell), 1))
            for low, high in zip(self.low, self.high, strict=True)
        )
        return rows, columns


class Ridges:
    """Dark lines about `width` pixels wide in a float32 picture, within a polygon (n, 2)."""

    def __init__(
        self,
        picture: Floats,
        width: float,
        region: Floats | None = None,
        window: Window | None = None,
    ) -> None:
        """Outside a `window` there is no response, and no work is done."""
        self.width, self._picture, self._region = width, picture, region
        self.step = max(2.5, width / 2)
        self._cell = max(1.5, width / 3)
        flank = 0.6 * width + 1.7
        self._sizes = np.array([flank, self.step, self._cell])
        blur = max(0.7, width / 4.5)
        side = 2 * round(1.8 * blur) + 1
        part = window.slices(1, 2 * flank + self._cell + side) if window else np.s_[:, :]
        self._smooth = np.empty_like(picture)
        cv2.GaussianBlur(picture[part], (side, side), blur, self._smooth[part])
        self._closed = self._outside(region, window)
        noise, floor = (window.noise, window.floor) if window else self._texture(region)
        self.noise = noise
        """The response's standard deviation over the picture, texture included."""
        self.floor = floor
        """The response that tells of no line."""

    def _outside(self, region: Floats | None, window: Window | None) -> Ints:
        shape = [int(side / self._cell) + 2 for side in self._smooth.shape]
        closed = np.full(shape, _beam.OUTSIDE, np.int8)
        part = window.slices(self._cell) if window else np.s_[:, :]
        if region is None:
            closed[part] = 0
        else:
            corners = np.clip(region / self._cell, -1e6, 1e6).astype(np.int32)
            closed[part] = cv2.fillPoly(closed.copy(), [corners], (0,))[part]
        return closed

    def _texture(self, region: Floats | None) -> tuple[float, float]:
        low, high = np.zeros(2), np.array(self._smooth.shape[::-1]) - 1.0
        if region is not None:
            low, high = np.clip([region.min(axis=0), region.max(axis=0)], low, high)
        everywhere = self.along(_scattered() * (*(high - low), np.pi) + (*low, 0), 1)[:, 0]
        # What is outside the region, burnt out or blanked tells nothing of the noise.
        telling = np.sort(everywhere[everywhere != 0])
        telling = telling if len(telling) > 0.2 * len(everywhere) else np.zeros(1)
        less, middle, more = telling[[len(telling) * n // 100 for n in (16, 50, 84)]]
        noise = max(float(more - less) / 2, _LEAST_NOISE)
        return noise, max(float(middle), 0.0) + FLOOR_SIGMAS * noise

    def near(self, pixel: Floats) -> "Ridges":
        """With the noise round a pixel, where that is less: a lumen is plainer than the bones."""
        local = copy(self)
        noise, floor = self._texture(pixel + _NEAR_PX * np.array([[-1, -1], [1, 1]]))
        local.noise, local.floor = min(noise, self.noise), min(floor, self.floor)
        return local

    @cached_property
    def flattened(self) -> "Ridges":
        """Of the whole picture less all that is broader than the line: bones, tubes and edges."""
        side = 2 * round(self._sizes[0]) + 1
        disc = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (side, side))
        ground = cv2.morphologyEx(self._smooth, cv2.MORPH_CLOSE, disc)
        return Ridges(np.asarray(self._picture - ground, np.float32), self.width, self._region)

    def along(self, rays: Floats, count: int) -> Floats:
        """The response (n, count) a step apart on straight rays (n, 3): column, row, heading."""
        rays = np.ascontiguousarray(rays, dtype=float)
        return _beam.responses(self._smooth, self._closed, rays, self._sizes, count)

    def with_response(self, rows: Floats) -> Floats:
        """A path's rows (n, 4), with this response in place of the one that they were found by."""
        return np.column_stack([rows[:, :3], self.along(rows[:, :3], 1)])

    def steady(self, rays: Floats, length: float) -> Floats:
        """(n,) the response that rays keep up for so many pixels: a crossing counts little."""
        return _beam.steady(self.along(rays, max(3, round(length / self.step) + 1)))

    def trace(
        self, start: Floats, contrast: float, after: Path | None = None, limit: float = np.inf
    ) -> Path:
        """The best path from `start` (column, row, heading), of at most `limit` pixels.

        It may cross itself and the path that it comes `after`, but not run along them again.
        """
        rows, columns = self._smooth.shape
        taken = self._closed.copy()
        if after is not None:
            _beam.close_all(taken, self._cell, np.ascontiguousarray(after.rows[:-3]))
        return Path(
            _beam.search(
                self._smooth,
                taken,
                np.array(start, dtype=float),
                self._sizes,
                float(contrast),
                self.floor,
                _STIFFNESS,
                6 if contrast > _CLEAR_SIGMAS * self.noise else 24,
                max(round(_COAST_PX / self.step), 6),
                int(min(limit, 4 * (rows + columns)) / self.step) + 1,
            )
        )

    def curl(self, start: Floats, contrast: float, steps: int) -> Path:
        """As `trace`, but it may bend as tightly as a J tip, and does not run through nothing."""
        grid, start = self._closed.copy(), np.array(start, dtype=float)
        settings = float(contrast), self.floor, _SUPPLE, 6, 2, steps
        return Path(_beam.search(self._smooth, grid, start, self._sizes, *settings))

    def sides(self, path: Path) -> Floats:
        """(n, 2) by how much the darker and the brighter side of a path are brighter than it."""
        return np.sort(self._beside(path, 1.0).max(axis=2))

    def depths(self, path: Path) -> Floats:
        """(n, 2) how much darker a path is than close beside it, and than farther off.

        For a line of this width they are about the same. A broad band has little of the former.
        """
        return np.asarray(self._beside(path, 0.7).mean(axis=1))

    def _beside(self, path: Path, near: float) -> Floats:
        """(n, 2 sides, 2) levels above a path's own, at `near` and at 1.7 times the flank."""
        normals = np.column_stack([-np.sin(path.rows[:, 2]), np.cos(path.rows[:, 2])])
        across = self._sizes[0] * np.array([0, near, 1.7, -near, -1.7])
        levels = sample(self._smooth, strip(path.points, normals, across))
        return np.reshape(levels[:, 1:] - levels[:, :1], (-1, 2, 2))

    def evidence(self, path: Path) -> float:
        """By how many standard deviations a path exceeds what noise could have made of it."""
        values = np.minimum(path.rows[1:, 3], 1.5 * path.contrast)
        return float((values - self.floor).sum() / self.noise / np.sqrt(max(len(values), 1)))


def fan(origin: Floats, ahead: Floats, aside: Floats, turns: Floats) -> Floats:
    """Rays (a, b, c, 3) that start ahead of and beside `origin` (column, row, heading), turned."""
    return _beam.fan(*[part.astype(float) for part in (origin, ahead, aside, turns)])


@cache
def _scattered() -> Floats:
    return np.random.default_rng(0).random((800, 3))
