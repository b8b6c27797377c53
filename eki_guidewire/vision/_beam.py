"""Compiled ridge response and beam search. Points are (column, row); the wire is dark."""

import math

import numpy as np
from numba import njit

from eki_guidewire.arrays import Floats, Ints

OUTSIDE = 127
"""In a grid of cells: closed in every direction."""
_TURNS = (0.0, 0.06, -0.06, 0.2, -0.2, 0.5, -0.5)
"""Radians in one step."""
_COSINES, _SINES = tuple(map(math.cos, _TURNS)), tuple(map(math.sin, _TURNS))
_MARGIN = 3.0
"""How many such steps a path may fall behind the leader."""
_MEMORY = 12.0
"""Steps over which the expected contrast follows the wire's."""
_LAG = 6
"""Steps after which the leader's track is closed to paths that would run along it again."""


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def _level(image: Floats, x: float, y: float) -> float:
    x = min(max(x, 0.0), image.shape[1] - 1.001)
    y = min(max(y, 0.0), image.shape[0] - 1.001)
    column, row = np.uint32(np.int32(x)), np.uint32(np.int32(y))
    u, v = np.float32(x - np.floor(x)), np.float32(y - np.floor(y))
    right, below = column + np.uint32(1), row + np.uint32(1)
    upper = image[row, column] + u * (image[row, right] - image[row, column])
    lower = image[below, column] + u * (image[below, right] - image[below, column])
    return upper + v * (lower - upper)


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy", forceinline=True)
def _response(image: Floats, x: float, y: float, dx: float, dy: float, flank: float) -> float:
    """How much darker a point is than both sides of a line through it along (dx, dy).

    An edge is darker on one side only and gives nothing. Each side is read at two distances, so
    that a wire may grow wider.
    """
    across_x, across_y = -dy * flank, dx * flank
    left = max(
        _level(image, x + across_x, y + across_y),
        _level(image, x + 1.7 * across_x, y + 1.7 * across_y),
    )
    right = max(
        _level(image, x - across_x, y - across_y),
        _level(image, x - 1.7 * across_x, y - 1.7 * across_y),
    )
    centre = _level(image, x, y)
    weaker = min(left, right) - centre
    return min((left + right) / 2 - centre, weaker + max(weaker, 0.0))


@njit(cache=True, nogil=True, fastmath=True)
def responses(image: Floats, closed: Ints, rays: Floats, sizes: Floats, count: int) -> Floats:
    """(n, count) at steps along straight rays (n, 3) of x, y and heading; 0 outside the image."""
    flank, step, cell = sizes[0], sizes[1], sizes[2]
    out = np.zeros((len(rays), count))
    for i in range(len(rays)):
        dx, dy = math.cos(rays[i, 2]), math.sin(rays[i, 2])
        for k in range(count):
            x, y = rays[i, 0] + k * step * dx, rays[i, 1] + k * step * dy
            inside = -1 < x < image.shape[1] and -1 < y < image.shape[0]
            if inside and closed[int(max(y, 0.0) / cell), int(max(x, 0.0) / cell)] != OUTSIDE:
                out[i, k] = _response(image, x, y, dx, dy, flank)
    return out


@njit(cache=True, nogil=True)
def fan(origin: Floats, ahead: Floats, aside: Floats, turns: Floats) -> Floats:
    """See `ridges.fan`."""
    cos, sin = math.cos(origin[2]), math.sin(origin[2])
    rays = np.empty((len(ahead), len(aside), len(turns), 3))
    for i, j, k in np.ndindex(rays.shape[:3]):
        rays[i, j, k, 0] = origin[0] + ahead[i] * cos - aside[j] * sin
        rays[i, j, k, 1] = origin[1] + ahead[i] * sin + aside[j] * cos
        rays[i, j, k, 2] = origin[2] + turns[k]
    return rays


@njit(cache=True, nogil=True)
def length(rows: Floats) -> float:
    """Of a path."""
    total = 0.0
    for i in range(1, len(rows)):
        total += math.sqrt((rows[i, 0] - rows[i - 1, 0]) ** 2 + (rows[i, 1] - rows[i - 1, 1]) ** 2)
    return total


@njit(cache=True, nogil=True)
def steady(values: Floats) -> Floats:
    """(n,) the mean of each row (n, m), with nothing counted above the row's median."""
    out, count = np.zeros(len(values)), values.shape[1]
    ranked = np.empty(count)
    for i in range(len(values)):
        for k in range(count):
            j = k
            while j > 0 and ranked[j - 1] > values[i, k]:
                ranked[j] = ranked[j - 1]
                j -= 1
            ranked[j] = values[i, k]
        for k in range(count):
            out[i] += ranked[min(k, count // 2)] / count
    return out


@njit(cache=True, nogil=True)
def _close(taken: Ints, cell: float, x: float, y: float, heading: float) -> None:
    """Note in the grid `taken` that the wire passes a point, with its heading in 1 to 100."""
    code = 1 + int(heading % math.pi / math.pi * 99.99)
    for row in range(max(int(y / cell) - 1, 0), min(int(y / cell) + 2, taken.shape[0])):
        for column in range(max(int(x / cell) - 1, 0), min(int(x / cell) + 2, taken.shape[1])):
            if taken[row, column] != OUTSIDE:
                taken[row, column] = code


@njit(cache=True, nogil=True)
def close_all(taken: Ints, cell: float, rows: Floats) -> None:
    """The same for each row of a path."""
    for i in range(len(rows)):
        _close(taken, cell, rows[i, 0], rows[i, 1], rows[i, 2])


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def _is_retraced(taken: Ints, cell: float, x: float, y: float, heading: float) -> bool:
    code = taken[int(max(y, 0.0) / cell), int(max(x, 0.0) / cell)]
    if code == 0 or code == OUTSIDE:
        return bool(code == OUTSIDE)
    return abs(math.sin(heading - (code - 0.5) * math.pi / 100)) < 0.3


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def search(
    image: Floats,
    taken: Ints,
    start: Floats,
    sizes: Floats,
    contrast: float,
    floor: float,
    stiffness: float,
    beam: int,
    patience: int,
    longest: int,
) -> Floats:
    """Rows of x, y, heading and response along the best path from `start` (x, y, heading).

    `sizes` are the flank's distance, the step and the cell of `taken`. A step earns its response
    less half the wire's recent `contrast`, or less the `floor` that noise sets. A turn costs
    `stiffness` times its square, in steps along a perfect ridge. The path ends where its earnings
    are highest, once `patience` steps have not raised them.
    """
    flank, step, cell = sizes[0], sizes[1], sizes[2]
    rows, columns = image.shape
    nodes = np.empty((longest + 1, beam, 4), np.float32)
    parents = np.zeros((longest + 1, beam), np.int16)
    scores = np.zeros(beam)
    trials = np.empty((beam * len(_TURNS), 6))
    nodes[0, 0, 0], nodes[0, 0, 1], nodes[0, 0, 2] = start[0], start[1], start[2]
    nodes[0, 0, 3] = contrast
    alive, best, end = 1, 0.0, 0
    for k in range(1, longest + 1):
        threshold = max(0.5 * contrast, floor)
        worth = max(contrast - threshold, 0.35 * contrast)
        count, lead = 0, -1e9
        for parent in range(alive):
            facing = float(nodes[k - 1, parent, 2])
            cos, sin = math.cos(facing), math.sin(facing)
            for way in range(len(_TURNS)):
                turn = _TURNS[way]
                score = scores[parent] - stiffness * turn * turn
                if score + 1.4 < lead - _MARGIN:
                    break
                heading, dx = facing + turn, cos * _COSINES[way] - sin * _SINES[way]
                dy = sin * _COSINES[way] + cos * _SINES[way]
                x, y = nodes[k - 1, parent, 0] + step * dx, nodes[k - 1, parent, 1] + step * dy
                if not (-1 < x < columns and -1 < y < rows):
                    continue
                value = 0.0
                if not _is_retraced(taken, cell, x, y, heading):
                    value = _response(image, x, y, dx, dy, flank)
                score += min(max((value - threshold) / worth, -1.0), 1.4)
                lead = max(lead, score)
                trials[count, 0], trials[count, 1], trials[count, 2] = x, y, heading
                trials[count, 3], trials[count, 4], trials[count, 5] = value, score, parent
                count += 1
        alive = 0
        while alive < beam:
            # The best that is left; then all that are much the same as it drop out.
            pick, top = -1, lead - _MARGIN
            for i in range(count):
                if trials[i, 4] > top:
                    pick, top = i, trials[i, 4]
            if pick < 0:
                break
            for j in range(4):
                nodes[k, alive, j] = trials[pick, j]
            scores[alive], parents[k, alive] = top, int(trials[pick, 5])
            x, y, heading = trials[pick, 0], trials[pick, 1], trials[pick, 2]
            for i in range(count):
                near = (trials[i, 0] - x) ** 2 + (trials[i, 1] - y) ** 2 < 0.08 * step * step
                if near and abs(trials[i, 2] - heading) < 0.1:
                    trials[i, 4] = -1e9
            alive += 1
        if alive == 0:
            break
        if lead > best:
            best, end = lead, k
        elif k - end > patience and lead < best - 0.5 * patience:
            break
        if nodes[k, 0, 3] > threshold:
            contrast += (min(nodes[k, 0, 3], 1.5 * contrast) - contrast) / _MEMORY
        if k > _LAG and k - end < _LAG:
            old = 0
            for back in range(_LAG):
                old = parents[k - back, old]
            x, y = nodes[k - _LAG, old, 0], nodes[k - _LAG, old, 1]
            _close(taken, cell, x, y, nodes[k - _LAG, old, 2])
    path = np.empty((end + 1, 4))
    node = 0
    for k in range(end, -1, -1):
        for j in range(4):
            path[k, j] = nodes[k, node, j]
        node = parents[k, node]
    return path
