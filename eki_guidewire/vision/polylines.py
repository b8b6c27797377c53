"""Walls as evenly spaced points that know which side the wire is on."""

import numpy as np
from numba import njit
from numpy.typing import ArrayLike
from scipy.spatial import cKDTree

from eki_guidewire.arrays import Floats, Ints


def resample(polyline: ArrayLike, spacing: float) -> Floats:
    """Points (n, 2) at most `spacing` apart along a polyline, with both of its ends."""
    return _resample(np.array(polyline, dtype=float, order="C").reshape(-1, 2), float(spacing))


@njit(cache=True, nogil=True)
def _resample(points: Floats, spacing: float) -> Floats:
    along = np.zeros(len(points))
    for i in range(1, len(points)):
        dx, dy = points[i, 0] - points[i - 1, 0], points[i, 1] - points[i - 1, 1]
        along[i] = along[i - 1] + np.sqrt(dx * dx + dy * dy)
    if len(points) == 0 or not along[-1] / spacing < 1e8:
        raise ValueError("a polyline needs points, and a finite length")
    out = np.empty((max(2, int(np.ceil(along[-1] / spacing)) + 1), 2))
    i = 0
    for k in range(len(out)):
        at = along[-1] * k / (len(out) - 1)
        while i < len(points) - 2 and along[i + 1] <= at:
            i += 1
        j = min(i + 1, len(points) - 1)
        share = (at - along[i]) / max(along[j] - along[i], 1e-300)
        for axis in range(2):
            out[k, axis] = points[i, axis] + share * (points[j, axis] - points[i, axis])
    out[-1, 0], out[-1, 1] = points[-1, 0], points[-1, 1]
    return out


def normals_toward(points: Floats, inside: ArrayLike) -> Floats:
    """Unit normals (n, 2) of a curve, on the side where the point `inside` lies."""
    tangents = np.gradient(points, axis=0)
    normals = tangents[:, ::-1] * [1, -1]
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12)
    offsets = np.asarray(inside) - points
    nearest = np.linalg.norm(offsets, axis=1).argmin()
    return normals if offsets[nearest] @ normals[nearest] >= 0 else -normals


def heights(
    pixels: Floats, points: Floats, normals: Floats, tree: cKDTree | None = None
) -> tuple[Ints, Floats, Floats]:
    """For pixels (m, 2): the nearest point, and the offset along and across its normal.

    `tree` is that of the points, where it is at hand.
    """
    nearest = (tree or cKDTree(points)).query(pixels)[1]
    offsets, normal = pixels - points[nearest], normals[nearest]
    across = np.abs(offsets[:, 0] * normal[:, 1] - offsets[:, 1] * normal[:, 0])
    return nearest, (offsets * normal).sum(axis=1), across


def fit_circle(points: Floats) -> tuple[Floats, float, float]:
    """The centre (2,) and radius of the circle nearest to points (n, 2), and their scatter."""
    design = np.column_stack([2 * points, np.ones(len(points))])
    centre = np.linalg.lstsq(design, (points**2).sum(axis=1), rcond=None)[0][:2]
    radii = np.linalg.norm(points - centre, axis=1)
    return centre, float(radii.mean()), float(radii.std())
