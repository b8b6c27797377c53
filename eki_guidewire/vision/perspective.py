"""Tall discs: the camera sees their tops, but the wire touches their feet.

A foot is its top, shrunk toward the point under the camera. The outline is the foot's on the side
that faces that point, and the top's elsewhere.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eki_guidewire.arrays import Floats
from eki_guidewire.vision.camera import Camera
from eki_guidewire.vision.landmarks import Disc, MeasuredDisc
from eki_guidewire.vision.obstacles import Fit, Shape, disc_shape, follow
from eki_guidewire.vision.rims import Rim

_ROUND_SHARE = 0.8
"""A circle that fits this much of an outline needs no better model."""
_LEAST_SIDE_PX = 2.5
_MOST_SHRINK = 0.25
_TALL = 4
"""The number of a tall disc's parameters."""


def or_tall(
    shape: Shape, fit: Fit | None, camera: Camera, grey: Floats, width: float
) -> tuple[Shape, Fit | None]:
    """A disc's shape and fit as they are, or those of a tall one if that is clearly better."""
    used = fit.used.sum() if fit else 0
    if fit and used > _ROUND_SHARE * fit.rim.in_view(grey.shape).sum():
        return shape, fit
    tall = _tall_shape(camera, Disc(*shape.hinted[:3]), _below(camera, grey.shape))
    better = follow(tall, grey, None, width) if tall else None
    if tall and better and better.used.sum() > 0.9 * used:
        reach = np.hypot(*(better.parameters[:2] - _below(camera, grey.shape)))
        side = better.parameters[3] * (reach / better.parameters[2] - 1)
        if side > _LEAST_SIDE_PX * tall.scale and _shrink(better) < _MOST_SHRINK:
            return replace(tall, hinted=better.parameters), better
    return shape, fit


def feet(
    fits: Sequence[Fit | None],
    hinted: Sequence[Disc] | None,
    camera: Camera,
    shape: tuple[int, ...],
) -> tuple[MeasuredDisc | None, ...]:
    """The discs in the wire's plane, from frames of a shape.

    One that shows no side is taken to be as tall as the others, unless the scene disagrees.
    """
    shown = [_shrink(fit) for fit in fits if fit and len(fit.parameters) == _TALL]
    found: list[MeasuredDisc | None] = []
    for i, fit in enumerate(fits):
        top = fit.disc() if fit else None
        if fit and top and shown:
            own = len(fit.parameters) == _TALL
            shrink = _shrink(fit) if own else float(np.median(shown))
            below = _below(camera, shape)
            x, y = (fit.parameters[:2] + shrink * (below - fit.parameters[:2])).tolist()
            doubt = 0.0 if own else 0.1 * shrink * top.radius
            foot = MeasuredDisc(x, y, (1 - shrink) * top.radius, float(np.hypot(top.sigma, doubt)))
            if own or hinted is None or _apart(foot, hinted[i]) < _apart(top, hinted[i]):
                top = foot
        found.append(top)
    return tuple(found)


def _below(camera: Camera, shape: tuple[int, ...]) -> Floats:
    """The camera is taken to look straight down."""
    return camera.to_plane((np.array(shape[::-1]) - 1) / 2)


def _shrink(fit: Fit) -> float:
    return float(fit.parameters[3] / fit.parameters[2])


def _apart(one: Disc, other: Disc) -> float:
    return float(np.linalg.norm([one.x - other.x, one.y - other.y, one.radius - other.radius]))


def _tall_shape(camera: Camera, disc: Disc, below: Floats) -> Shape | None:
    """Parameters: the top's x, y and radius, and by how much the foot's radius is less."""
    if not np.hypot(disc.x - below[0], disc.y - below[1]) > 1.3 * disc.radius:
        return None
    flat, under = disc_shape(camera, disc), camera.to_pixels(below)

    def rim(parameters: Floats) -> Rim:
        top = flat.rim(parameters[:3])
        toward = under - top.points
        facing = (toward * top.normals).sum(axis=1) / np.hypot(*toward.T)
        # Between the two arcs the outline runs straight.
        share = np.clip(0.5 + facing / 0.2, 0, 1) * parameters[3] / parameters[2]
        return Rim(top.points + share[:, None] * toward, top.normals)

    hinted = flat.hinted + 0.05 * np.array([disc.x - below[0], disc.y - below[1], disc.radius])
    return replace(flat, rim=rim, hinted=np.append(hinted, 0.05 * disc.radius), plain=False)
