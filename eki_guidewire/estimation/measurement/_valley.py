"""Compiled walk along the valley of a distance map. Points are (column, row)."""

import math

import numpy as np
from numba import njit

from eki_guidewire.arrays import Floats

STEP = 2.0
TIP, BORDER, COVERED = 0, 1, 2
"""Why a walk ended."""

_ON_WIRE = 0.9
_BANK = 1.4  # From this distance on, interpolation is clear of the map's kink at the wire's edge.
_GAP = 14.0  # Breaks in the mask up to this long are bridged.


@njit(cache=True, nogil=True, forceinline=True)
def _inside(field: Floats, x: float, y: float) -> bool:
    return 0 <= x <= field.shape[1] - 1 and 0 <= y <= field.shape[0] - 1


@njit(cache=True, nogil=True, forceinline=True)
def _sample(field: Floats, x: float, y: float) -> float:
    if not _inside(field, x, y):
        return math.nan
    row, column = min(int(y), field.shape[0] - 2), min(int(x), field.shape[1] - 2)
    u, v = x - column, y - row
    # Unsigned indices spare the test for a negative one.
    i, j, k, m = np.uint64(row), np.uint64(column), np.uint64(row + 1), np.uint64(column + 1)
    upper = (1 - u) * field[i, j] + u * field[i, m]
    return (1 - v) * upper + v * ((1 - u) * field[k, j] + u * field[k, m])


@njit(cache=True, nogil=True)
def _edge(field: Floats, x: float, y: float, angle: float, reach: float) -> float:
    """How far the wire's edge is in this direction, read from the slope beyond it; or NaN."""
    dx, dy, t = math.cos(angle), math.sin(angle), 0.5
    while _sample(field, x + t * dx, y + t * dy) < _BANK:
        t += 0.5
        if t > reach:
            return math.nan
    total = 0.0
    for s in (t, t + 0.5, t + 1.0):
        total += s - _sample(field, x + s * dx, y + s * dy)
    return total / 3


@njit(cache=True, nogil=True)
def _heading(field: Floats, x: float, y: float, angle: float) -> float:
    """The direction within 60 degrees of `angle` along which the wire runs farthest."""
    best, best_cost = angle, math.inf
    for turn in range(-30, 31):
        trial, cost = angle + turn * math.pi / 90, 1e-3 * abs(turn)
        dx, dy = math.cos(trial), math.sin(trial)
        for t in range(2, 42, 2):
            value = _sample(field, x + t * dx, y + t * dy)
            cost += min(value, 5.0) if value == value else 2.0
        if cost < best_cost:
            best, best_cost = trial, cost
    return best


@njit(cache=True, nogil=True)
def _bridge(field: Floats, x: float, y: float, angle: float, skip: float) -> Floats:
    """(x, y, heading, covered) of the wire beyond a break or a cover; x is NaN if there is none."""
    covered = 0.0
    for ray in range(241):
        trial = angle + ((ray + 1) // 2) * (1 if ray % 2 else -1) * math.pi / 360
        dx, dy, t, bare, left = math.cos(trial), math.sin(trial), skip, 0.0, False
        while bare < _GAP and _inside(field, x + t * dx, y + t * dy):
            value = _sample(field, x + t * dx, y + t * dy)
            if value != value:
                covered = 1.0 if t < skip + _GAP / 2 else covered
                bare, left = 0.0, True
            elif value > _ON_WIRE:
                bare, left = bare + 1, True
            elif left and value < 0.4:
                px, py = x + t * dx, y + t * dy
                return np.array([px, py, _heading(field, px, py, trial), covered])
            t += 1.0
    return np.array([math.nan, math.nan, math.nan, covered])


@njit(cache=True, nogil=True)
def _follow(field: Floats, start: Floats, rows: Floats, count: int) -> int:
    """Append (x, y, half-width, heading) rows along one unbroken stretch; return the new count.

    The half-width is NaN where the centre could not be measured, as at a crossing.
    """
    x, y, angle = start[0], start[1], start[2]
    first, usual, odd = count, math.nan, 0
    while count < len(rows) and _inside(field, x, y):
        reach = 2 * usual + 4 if usual == usual else 60.0
        left = _edge(field, x, y, angle + math.pi / 2, reach)
        right = _edge(field, x, y, angle - math.pi / 2, reach)
        half = (left + right) / 2
        if half == half and (count < first + 3 or usual != usual or odd > 12):
            usual = half
        shift = 0.0
        if abs(half - usual) < max(0.6, 0.3 * usual):
            shift, usual, odd = (left - right) / 2, 0.8 * usual + 0.2 * half, 0
        else:
            half, odd = math.nan, odd + 1
            # With one bank beyond the border, the other and the usual width place the centre.
            out_x, out_y = -(usual + 4) * math.sin(angle), (usual + 4) * math.cos(angle)
            if abs(left - usual) < 1 and not _inside(field, x - out_x, y - out_y):
                half, shift = usual, left - usual
            elif abs(right - usual) < 1 and not _inside(field, x + out_x, y + out_y):
                half, shift = usual, usual - right
        x, y = x - shift * math.sin(angle), y + shift * math.cos(angle)
        if not _sample(field, x, y) < _ON_WIRE:
            break
        back = 3 + int(usual / 2) if usual == usual else 3
        if count - back >= first + 1 and half == half:
            angle = math.atan2(y - rows[count - back, 1], x - rows[count - back, 0])
        rows[count, 0], rows[count, 1], rows[count, 2], rows[count, 3] = x, y, half, angle
        count += 1
        x, y = x + STEP * math.cos(angle), y + STEP * math.sin(angle)
    return count


@njit(cache=True, nogil=True)
def _trim(rows: Floats, first: int, count: int) -> tuple[int, float]:
    """Unmeasure both caps of a stretch. Returns its last sound row and its half-width there."""
    total, measured = 0.0, 0
    for row in range(max(first, count - 30), count):
        if rows[row, 2] == rows[row, 2]:
            total, measured = total + rows[row, 2], measured + 1
    half = total / measured if measured else 1.0
    last = max(first, count - 2 - int(half / STEP + 1))
    rows[first : first + 2, 2] = math.nan
    rows[last + 1 : count, 2] = math.nan
    return last, half


@njit(cache=True, nogil=True)
def walk(field: Floats, x: float, y: float, angle: float, rows: Floats) -> tuple[int, int, Floats]:
    """Fill `rows` from a point on or before the wire. Returns (count, why it ended, the end)."""
    start = np.array([x, y, _heading(field, x, y, angle), 0.0])
    if not _sample(field, x, y) < _ON_WIRE:
        start = _bridge(field, x, y, angle, 0.0)
    count, reason, end = 0, COVERED, np.array([x, y])
    while start[0] == start[0]:
        first = count
        count = _follow(field, start, rows, count)
        if count < first + 2 or count == len(rows):
            return first, reason, end
        last, half = _trim(rows, first, count)
        if first and last < first + 4:  # A speck, not the wire going on.
            return first, reason, end
        x, y, angle = rows[last, 0], rows[last, 1], rows[last, 3]
        edge = _edge(field, x, y, angle, 3 * half + 14)
        to_end = edge - half if edge == edge else (count - last) * STEP
        end = np.array([x + to_end * math.cos(angle), y + to_end * math.sin(angle)])
        start = _bridge(field, x, y, angle, (count - 1 - last) * STEP)
        clear = to_end + half + 4
        if not _inside(field, x + clear * math.cos(angle), y + clear * math.sin(angle)):
            return count, BORDER, end
        reason = COVERED if start[3] or edge != edge else TIP
    return count, reason, end
