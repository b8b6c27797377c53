"""The Euclidean distance transform, with sub-pixel values near the wire."""

import cv2
import numpy as np
from numba import njit

from eki_guidewire.arrays import Bools, Floats, Ints
from eki_guidewire.vision._transform import transform

_EXACT_PX = 4.5
"""Up to here the map holds distances to the wire's sub-pixel edge."""
_PLAIN_PX = 7.5
"""From here on it holds distances to the mask's pixels."""
_CHORD_PX = 0.01
_LEAST_RADIUS = 0.5
"""With less, the mask would fall apart."""


def wire_map(
    stretches: list[Floats], radius: float, shape: tuple[int, ...]
) -> tuple[Bools, Floats]:
    """The mask and float32 map, both of `shape`, of all within `radius` of some lines (n, 2)."""
    return _draw(_segments(stretches), max(radius, _LEAST_RADIUS), np.zeros(0, np.int64), shape)


class Canvas:
    """One array for map after map. Filling a new one would cost more than drawing the wire."""

    def __init__(self) -> None:
        self._distances: Floats = np.zeros((0, 0), np.float32)
        self._drawn: Ints = np.zeros(0, np.int64)

    def near_map(self, stretches: list[Floats], radius: float, shape: tuple[int, ...]) -> Floats:
        """The map of `wire_map` up to `_EXACT_PX`, until the next call. It ends at `_PLAIN_PX`."""
        near, gaps, _ = _near(_segments(stretches), max(radius, _LEAST_RADIUS), *shape[:2])
        if self._distances.shape == tuple(shape[:2]):
            self._distances.reshape(-1)[self._drawn] = _PLAIN_PX
        else:
            self._distances = np.full(shape[:2], _PLAIN_PX, np.float32)
        self._distances.reshape(-1)[near], self._drawn = gaps, near
        return self._distances


def distance_map(
    segments: Floats, radius: float, inside: Bools, corner: tuple[int, int], shape: tuple[int, ...]
) -> tuple[Bools, Floats]:
    """As `wire_map`, of `segments` (n, 4) and the pixels `inside`, both counted from a `corner`."""
    rows, columns = np.nonzero(inside)
    solid = (rows + corner[1]) * shape[1] + columns + corner[0]
    return _draw(segments + np.tile(corner, 2), radius, solid, shape)


def _draw(
    segments: Floats, radius: float, solid: Ints, shape: tuple[int, ...]
) -> tuple[Bools, Floats]:
    mask = np.zeros(shape[:2], dtype=bool)
    distances = np.empty(shape[:2], np.float32)
    near, gaps, on_wire = _near(segments.astype(np.float32), radius, *shape[:2])
    on_wire = np.union1d(on_wire, solid) if len(solid) else on_wire
    if len(on_wire) == 0:
        distances.fill(np.inf)
        return mask, distances
    mask.reshape(-1)[on_wire] = True
    transform(on_wire, distances)
    _join(distances.reshape(-1), near, gaps)
    distances.reshape(-1)[solid] = 0
    return mask, distances


def _segments(stretches: list[Floats]) -> Floats:
    """(n, 4) in float32."""
    return np.vstack([np.hstack([line[:-1], line[1:]]) for line in map(_sparse, stretches)]).astype(
        np.float32
    )


def _sparse(line: Floats) -> Floats:
    """Fewer points of a line, as near to it as `_CHORD_PX`."""
    kept = cv2.approxPolyDP(line.astype(np.float32), _CHORD_PX, False)[:, 0]
    return np.asarray(kept if len(kept) > 1 else line[[0, -1]])


@njit(cache=True, nogil=True, fastmath=True)
def _near(segments: Floats, radius: float, rows: int, columns: int) -> tuple[Ints, Floats, Ints]:
    """Flat indices of the pixels within `_PLAIN_PX` of the wire, their gaps, and those on it."""
    reach = np.float32(radius + _PLAIN_PX)
    zero, one = np.float32(0), np.float32(1)
    # Only the span of each row that a segment may reach is stored.
    firsts, ends = np.full(rows, columns, np.int64), np.zeros(rows, np.int64)
    for i in range(len(segments)):
        top, bottom, left, right = _box(segments[i], reach, rows, columns)
        for row in range(top, bottom):
            firsts[row], ends[row] = min(firsts[row], left), max(ends[row], right)
    starts = np.zeros(rows + 1, np.int64)
    for row in range(rows):
        starts[row + 1] = starts[row] + max(ends[row] - firsts[row], 0)
    squared = np.full(starts[rows], reach * reach, np.float32)
    for i in range(len(segments)):
        x, y = segments[i, 0], segments[i, 1]
        dx, dy = segments[i, 2] - x, segments[i, 3] - y
        inverse = one / max(dx * dx + dy * dy, np.float32(1e-9))
        top, bottom, left, right = _box(segments[i], reach, rows, columns)
        for row in range(top, bottom):
            line, v = squared[starts[row] + left - firsts[row] :], np.float32(row) - y
            for step in range(right - left):
                u = np.float32(left) - x + np.float32(np.int32(step))
                t = min(max((u * dx + v * dy) * inverse, zero), one)
                line[step] = min(line[step], (u - t * dx) ** 2 + (v - t * dy) ** 2)
    near, on_wire = np.empty(len(squared), np.int64), np.empty(len(squared), np.int64)
    count = inside = 0
    for row in range(rows):
        for k in range(starts[row], starts[row + 1]):
            if squared[k] < reach * reach:
                gap = max(np.sqrt(squared[k]) - np.float32(radius), zero)
                near[count], squared[count] = row * columns + firsts[row] + k - starts[row], gap
                if gap == 0:
                    on_wire[inside] = near[count]
                    inside += 1
                count += 1
    return near[:count], squared[:count], on_wire[:inside]


@njit(cache=True, nogil=True, inline="always")
def _box(segment: Floats, reach: np.float32, rows: int, columns: int) -> tuple[int, int, int, int]:
    top = max(int(min(segment[1], segment[3]) - reach), 0)
    bottom = min(int(max(segment[1], segment[3]) + reach) + 2, rows)
    left = max(int(min(segment[0], segment[2]) - reach), 0)
    right = min(int(max(segment[0], segment[2]) + reach) + 2, columns)
    return top, bottom if right > left else top, left, right


@njit(cache=True, nogil=True)
def _join(distances: Floats, near: Ints, gaps: Floats) -> None:
    for k in range(len(near)):
        share = max(gaps[k] - _EXACT_PX, 0.0) / (_PLAIN_PX - _EXACT_PX)
        distances[near[k]] = gaps[k] + share * (distances[near[k]] - gaps[k])
