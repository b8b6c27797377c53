"""From a rough path to the wire's centre line, between the pixels.

Each of the wire's two edges is where the picture is steepest, which does not depend on how bright
the ground on that side is. Where a shadow or a wall spoils one, the other and the width count.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import cv2
import numpy as np
from numba import njit

from eki_guidewire.arrays import Bools, Floats
from eki_guidewire.vision.grey import median, sample
from eki_guidewire.vision.polylines import resample

THIN_PX = 4.0
"""Below this width blur, not the wire, sets where its edges seem to be."""
_BLUR_HALF_WIDTH = 1.12
"""Where the edges of a line with no width seem to be."""
_SPOILT = 0.04
"""The share by which an edge's slope may differ from the usual before it counts less."""
_FACING = 0.2
"""Scenery of this share of an edge's slope, taken out beside it, halves its weight."""
_ALLOWANCE, _LEAST_ERROR_PX = 1.7, 0.025
_WANTED_PX = 0.12
"""A noisy line is smoothed until it scatters this little, or as far as `_SMOOTHEST` allows."""
_SMOOTHEST = 7.0


@dataclass(frozen=True, eq=False)
class Line:
    """A stretch of the centre line."""

    points: Floats
    """(n, 2) pixels, evenly spaced."""
    seen: Bools
    """(n,) where an edge shows."""
    widths: Floats
    """(n,) pixels between the edges, as blur makes them seem."""
    slopes: Floats
    """(n,) grey levels a pixel at a clean edge."""
    blur: float
    """Pixels: the standard deviation of the filter that measured the slopes."""
    error: tuple[float, float]
    """Pixels: the standard deviation across the line, and the length of its correlation."""

    @property
    def width(self) -> float:
        """The usual one of `widths`."""
        return median(self.widths)

    def reversed(self) -> "Line":
        """From its other end."""
        names = ("points", "seen", "widths", "slopes")
        return replace(self, **{name: getattr(self, name)[::-1] for name in names})


def true_width(apparent: float, expected: float | None) -> float:
    """Pixels: the `expected` width if blur explains the difference, or else an estimate."""
    if expected is not None and 0.85 * expected - 0.5 < apparent < 1.1 * expected + 3:
        return expected
    if apparent > 5:
        return apparent
    return max(2 * max((apparent / 2) ** 3 - _BLUR_HALF_WIDTH**3, 0) ** (1 / 3), 1.0)


def outline_width(picture: Floats, line: Line) -> float:
    """Pixels between the places where a wide wire has half the contrast of its own rim.

    A round wire is shaded toward its outline, which draws the steepest place inward.
    """
    some = np.s_[:: 1 + len(line.points) // 200]
    points, normals = line.points[some], normals_of(line.points)[some]
    out, margins = np.arange(-2.25, 3, 0.5), []
    for side in (-normals, normals):
        levels = sample(picture, strip(points + side * line.widths[some, None] / 2, side, out))
        depths = levels[:, -1:] - levels
        shares = np.clip(depths / np.maximum(depths[:, :1], 1.0), 0, 1)
        margins.append(median(0.5 * shares.sum(axis=1) - 2.5))
    return float(line.widths.mean() + sum(margins))


def centre(
    picture: Floats,
    rough: Floats,
    width: float,
    clarity: float,
    removed: Callable[[Floats], Floats] | None = None,
) -> Line:
    """The line near `rough` (n, 2) of a dark wire whose contrast is `clarity` times the noise.

    `removed` reads how much scenery was taken out of the picture. That is never exact beside the
    wire, so the edge that faces it counts less.
    """
    spacing = max(1.0, width / 4)
    points = resample(rough, spacing)
    points = smooth(points, np.ones(len(points)), 3.5)
    # A sharper filter draws an edge toward pixel centres; a wider one mixes a thin wire's two.
    blur = max(0.6, min(width / 5, 1.0), width / 12, min(width / 3.5, 3 * width / clarity))
    along = min(max(25 / clarity, 0.8), 3.0)
    half = max(width / 2, _BLUR_HALF_WIDTH)
    trust = np.ones((len(points), 2))
    for latitude in (1.0, 0.6):
        normals = normals_of(points)
        pitch = max(0.5, half / 8)
        reach = int((1.6 * half + 2 + 2.5 * blur) / pitch)
        across = pitch * np.arange(-reach, reach + 1, dtype=np.float32)
        profiles = sample(picture, strip(points, normals, across))
        slopes = cv2.sepFilter2D(profiles, -1, derivative(blur, pitch), gaussian(along))
        edges = _edges(
            np.asarray(slopes, np.float32), half / pitch, latitude * (0.5 * half + 1.2) / pitch
        )
        outside = _drop_outside(edges, points, normals, half + 1, picture.shape)
        if removed and latitude == 1.0:
            taken = removed(strip(points, normals, (half + 1.5) * np.array([-1.0, 0, 1])))
            slope = median(np.maximum(edges[:, 2], edges[:, 3])) + 1e-6
            spoilt = (taken[:, ::2] - taken[:, 1:2]) / (slope * (_FACING + 8 / clarity))
            trust = 1 / (1 + np.minimum(spoilt.astype(float) ** 2, 20))
        offsets, weights, widths, usual = _combine(edges, trust, 1 / clarity)
        half = pitch * median(widths) / 2
        scatter = pitch * _scatter(offsets, weights, along)
        stiffness = min(max(2 * along * (scatter / _WANTED_PX) ** 2, 1.5), _SMOOTHEST)
        moved = points + (pitch * offsets)[:, None] * normals
        points = smooth(moved, weights, stiffness)
        # What the smooth line leaves out is a speck, a crossing or a stray fibre.
        misfit = ((moved - points) * normals).sum(axis=1) / (3 * scatter + 0.05 * half + 0.1)
        if np.abs(misfit).max() > 1:
            points = smooth(moved, weights / (1 + misfit**4), stiffness)
    seen = (edges[:, 2:].max(axis=1) > 0.25 * usual) | outside
    # Smoothing averages the scatter over its reach, and the light's own unevenness stays.
    sigma = float(np.hypot(_ALLOWANCE * scatter * np.sqrt(along / stiffness), _LEAST_ERROR_PX))
    reach_px = spacing * float(np.hypot(1.5 * stiffness, along))
    return Line(points, seen, pitch * widths, usual, blur, (sigma, reach_px))


def strip(points: Floats, normals: Floats, across: Floats) -> Floats:
    """Pixels (n, m, 2) at m distances along the normals of n points, or along one for all."""
    return _strip(_plain(points), _plain(normals), _plain(across))


def _plain(values: Floats) -> Floats:
    """So that a kernel is compiled for one kind of array only."""
    return values.astype(float, order="C")


@njit(cache=True, nogil=True)
def _strip(points: Floats, normals: Floats, across: Floats) -> Floats:
    pixels = np.empty((len(points), len(across), 2), np.float32)
    for i in range(len(points)):
        normal = normals[min(i, len(normals) - 1)]
        for j in range(len(across)):
            pixels[i, j, 0] = points[i, 0] + normal[0] * across[j]
            pixels[i, j, 1] = points[i, 1] + normal[1] * across[j]
    return pixels


def normals_of(points: Floats) -> Floats:
    """Unit normals (n, 2) of a smooth line of two points or more."""
    line = np.ascontiguousarray(points, dtype=float).view(complex)[:, 0]
    tangents = np.empty_like(line)
    tangents[1:-1] = line[2:] - line[:-2]
    tangents[0], tangents[-1] = line[1] - line[0], line[-1] - line[-2]
    tangents *= 1j / (np.abs(tangents) + 1e-12)
    return np.asarray(tangents.view(float).reshape(-1, 2))


def smooth(points: Floats, weights: Floats, reach: float) -> Floats:
    """Whittaker's smoother over about `reach` points. It leaves a bend its curvature."""
    count = len(points)
    order = 3 if count > 12 else 2
    if count <= order:
        return points
    stencil = reach**order * np.array((1.0, -3, 3, -1) if order == 3 else (1.0, -2, 1, 0))
    origin = points[count // 2]
    shifted = np.subtract(points, origin, dtype=float, order="C")
    return np.asarray(_whittaker(shifted, weights + 1e-5, stencil, count - order) + origin)


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _whittaker(points: Floats, weights: Floats, stencil: Floats, differences: int) -> Floats:
    """Solve (W + DᵀD) z = W points by LDLᵀ, where D's rows hold the `stencil` (4,).

    LAPACK's banded solver takes over twice as long, as it calls BLAS for each tiny row.
    """
    count = len(points)
    bands, out = np.zeros((count + 3, 4)), np.zeros((count + 3, 2))
    for i in range(differences):
        for j in range(4):
            for lag in range(4 - j):
                bands[i + j, lag] += stencil[j] * stencil[j + lag]
    for i in range(count):
        inverse = 1 / (bands[i, 0] + weights[i])
        x, y = out[i, 0] + weights[i] * points[i, 0], out[i, 1] + weights[i] * points[i, 1]
        for j in range(1, 4):
            factor = bands[i, j] * inverse
            for lag in range(4 - j):
                bands[i + j, lag] -= factor * bands[i, j + lag]
            bands[i, j] = factor
            out[i + j, 0] -= factor * x
            out[i + j, 1] -= factor * y
        out[i, 0], out[i, 1] = x * inverse, y * inverse
    for i in range(count - 1, -1, -1):
        for j in range(1, 4):
            out[i, 0] -= bands[i, j] * out[i + j, 0]
            out[i, 1] -= bands[i, j] * out[i + j, 1]
    return out[:count]


@lru_cache(maxsize=32)
def gaussian(sigma: float) -> Floats:
    """A filter's weights."""
    return np.asarray(
        cv2.getGaussianKernel(2 * round(2.5 * sigma) + 1, sigma, cv2.CV_32F), np.float32
    ).ravel()


@lru_cache(maxsize=32)
def derivative(blur: float, pitch: float) -> Floats:
    """Weights that give the slope per pixel, blurred, from samples `pitch` apart."""
    weights = gaussian(blur / pitch)
    places = pitch * (np.arange(len(weights), dtype=np.float32) - len(weights) // 2)
    return np.asarray(weights * places / (weights @ places**2), np.float32)


def _scatter(offsets: Floats, weights: Floats, along: float) -> float:
    """The offsets' standard deviation, from those far enough apart to share no pixels."""
    lag = round(2 * along) + 1
    if len(offsets) < 3 * lag:
        return 0.0
    bends = offsets[2 * lag :] - 2 * offsets[lag:-lag] + offsets[: -2 * lag]
    return 0.6 * median(np.abs(bends))


def _drop_outside(
    edges: Floats, points: Floats, normals: Floats, reach: float, shape: tuple[int, ...]
) -> Bools:
    """An edge at the picture's border is not seen. Returns the points that have one there."""
    outside = np.zeros(len(points), bool)
    last = shape[1] - 1, shape[0] - 1
    if points.min() < reach or max(points[:, i].max() - last[i] for i in (0, 1)) > -reach:
        for side, way in ((2, -reach), (3, reach)):
            at = points + way * normals
            beyond = ((at < -0.5) | (at - 0.5 > last)).any(axis=1)
            edges[beyond, side] = 0
            outside |= beyond
    return outside


@njit(cache=True, nogil=True)
def _edges(slopes: Floats, half: float, latitude: float) -> Floats:
    """(n, 4): the places of the falling and the rising edge, in samples, and their slopes."""
    middle = slopes.shape[1] // 2
    out = np.zeros((len(slopes), 4))
    for i in range(len(slopes)):
        for side in range(2):
            way, best = 2 * side - 1, 0.0
            out[i, side] = way * half
            for t in range(-1, middle - 1):
                j = middle + way * t
                a, b, c = way * slopes[i, j - 1], way * slopes[i, j], way * slopes[i, j + 1]
                if b > 0 and a < b >= c:
                    merit = b / (1 + 0.5 * ((t - half) / latitude) ** 2)
                    if merit > best:
                        best, shift = merit, 0.5 * (a - c) / (a - 2 * b + c)
                        out[i, side] = j - middle + shift
                        out[i, 2 + side] = b - 0.25 * (a - c) * shift
    return out


@njit(cache=True, nogil=True)
def _running_median(values: Floats, weights: Floats, reach: int) -> Floats:
    """Weighted, over `reach` values to either side. It is computed at knots and joined."""
    count, stride = len(values), max(reach // 3, 1)
    out, window, shares = np.empty(count), np.empty(2 * reach + 1), np.empty(2 * reach + 1)
    previous = 0
    for knot in range(0, count + stride - 1, stride):
        knot = min(knot, count - 1)
        size, total = 0, 0.0
        for i in range(max(knot - reach, 0), min(knot + reach + 1, count), 1 + reach // 12):
            j = size
            while j > 0 and window[j - 1] > values[i]:
                window[j], shares[j] = window[j - 1], shares[j - 1]
                j -= 1
            window[j], shares[j] = values[i], weights[i]
            size, total = size + 1, total + weights[i]
        j, below = 0, shares[0]
        while below < total / 2 and j < size - 1:
            j += 1
            below += shares[j]
        out[knot] = window[j]
        for i in range(previous + 1, knot):
            out[i] = out[previous] + (out[knot] - out[previous]) * (i - previous) / (
                knot - previous
            )
        previous = knot
    return out


@njit(cache=True, nogil=True)
def _combine(edges: Floats, trust: Floats, noise: float) -> tuple[Floats, Floats, Floats, Floats]:
    """The centre's offset and its weight, the usual width and the usual slope, each (n,)."""
    count = len(edges)
    steeper, even, apart = np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        steeper[i] = max(edges[i, 2], edges[i, 3]) + 1e-6
        even[i] = (min(edges[i, 2], edges[i, 3]) / steeper[i]) ** 8 * trust[i, 0] * trust[
            i, 1
        ] + 1e-9
        apart[i] = edges[i, 1] - edges[i, 0]
    usual = _running_median(steeper, even + 0.05, 30)
    widths = _running_median(apart, even, 48)
    offsets, weights = np.empty(count), np.empty(count)
    tolerated = _SPOILT**2 + (2 * noise) ** 2
    for i in range(count):
        left = 1 / (1 + (edges[i, 2] / usual[i] - 1) ** 2 / tolerated) if edges[i, 2] else 1e-9
        right = 1 / (1 + (edges[i, 3] / usual[i] - 1) ** 2 / tolerated) if edges[i, 3] else 1e-9
        most = max(trust[i, 0], trust[i, 1])
        left, right = left * trust[i, 0] / most, right * trust[i, 1] / most
        by_left, by_right = edges[i, 0] + widths[i] / 2, edges[i, 1] - widths[i] / 2
        offsets[i] = (left * by_left + right * by_right) / (left + right)
        weights[i] = (left + right) / 2
    return offsets, weights, widths, usual
