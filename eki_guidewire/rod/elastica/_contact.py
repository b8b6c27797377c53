"""Where the centre line touches discs, walls, floor and lid, and the forces there.

PyElastica's own cylinder contact loads whole elements, so its force ripples as the wire slides, and
its friction vanishes at rest. These forces act on the smooth centre line instead, and enter the
rod as external forces, like those of any PyElastica forcing class.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import njit

from eki_guidewire.arrays import Floats, Ints
from eki_guidewire.rod.elastica._spline import STEPPING, blend, point_at

HEAD_ON = 0.05
"""Radians from a surface's normal within which friction on the tip fades out."""

TOUCH = np.dtype(
    [
        ("obstacle", np.int64),
        ("contact", np.int64),
        ("span", np.int64),
        ("along", float),
        ("reach", float),
        ("depth", float),
        ("normal_x", float),
        ("normal_y", float),
        ("stiffness", float),
        ("force", float),
    ]
)
"""One point that is pressed on. Those of one unbroken stretch have the same `contact` number."""


class Obstacles(NamedTuple):
    """What one member's wire can touch."""

    pieces: Floats
    """(n, 5): both ends of a segment, and how near the centre line may come. A disc's ends meet."""
    first_piece: Ints
    """(obstacles + 1,) where each obstacle's pieces begin."""
    discs: int
    stiffness: float
    """N/m at each contact."""
    rigid: float
    """N/m at a point that stand for a rigid obstacle."""
    friction: float
    """Positive while the wire is fed."""
    radius: float
    """Of the wire."""
    play: float
    """How far the centre line can leave z = 0."""
    held_by: int = -1
    """The disc on which static friction holds the tip, if any."""
    anchor: Floats = np.zeros(3)
    """Where it does so."""


@njit(**STEPPING)
def offset_from(pieces: Floats, piece: int, x: float, y: float) -> tuple[float, float]:
    """The vector to (x, y) from the nearest point of a piece."""
    x, y = x - pieces[piece, 0], y - pieces[piece, 1]
    run_x, run_y = pieces[piece, 2] - pieces[piece, 0], pieces[piece, 3] - pieces[piece, 1]
    share = min(max((x * run_x + y * run_y) / (run_x**2 + run_y**2 + 1e-300), 0.0), 1.0)
    return x - share * run_x, y - share * run_y


@njit(**STEPPING)
def nearby(nodes: Floats, spans: Floats, obstacles: Obstacles, margin: float, pairs: Ints) -> int:
    """List each (obstacle, span, piece) that could touch within a move of `margin`; count them."""
    count = 0
    pieces, first = obstacles.pieces, obstacles.first_piece
    for obstacle in range(len(first) - 1):
        for span in range(len(spans)):
            for piece in range(first[obstacle], first[obstacle + 1]):
                x, y = offset_from(pieces, piece, nodes[0, span + 1], nodes[1, span + 1])
                if x * x + y * y < (pieces[piece, 4] + 0.6 * spans[span] + margin) ** 2:
                    pairs[count, 0], pairs[count, 1], pairs[count, 2] = obstacle, span, piece
                    count += 1
    return count


@njit(**STEPPING)
def _closest(nodes: Floats, spans: Floats, span: int, x: float, y: float) -> float:
    """How far along a span it comes closest to (x, y)."""
    x0, y0, _ = point_at(nodes, spans, span, 0.0)
    x2, y2, _ = point_at(nodes, spans, span, 1.0)
    slope_x, slope_y = nodes[0, span + 1] - x0, nodes[1, span + 1] - y0
    bend_x, bend_y = x2 - x0 - 2 * slope_x, y2 - y0 - 2 * slope_y
    along = 0.5
    for _ in range(3):
        off_x = x0 - x + along * (2 * slope_x + along * bend_x)
        off_y = y0 - y + along * (2 * slope_y + along * bend_y)
        run_x, run_y = 2 * (slope_x + along * bend_x), 2 * (slope_y + along * bend_y)
        speed = run_x**2 + run_y**2 + 1e-300
        # Where the wire wraps a disc no point is closest; the floor keeps the answer from jumping.
        curve = max(speed + 2 * (off_x * bend_x + off_y * bend_y), 0.5 * speed)
        along = min(max(along - (off_x * run_x + off_y * run_y) / curve, 0.0), 1.0)
    return along


@njit(**STEPPING)
def find_touches(
    nodes: Floats, spans: Floats, obstacles: Obstacles, pairs: Ints, touches: np.ndarray
) -> int:
    """Fill in up to three touches for each pair, and count them.

    A disc presses on the closest point of each span. The knot between two spans is then counted
    twice, so it is taken away once: one contact is one spring, wherever the knots lie.
    A wall presses with its corners on the closest point, and with its faces on fixed points.
    """
    count = 0
    pieces = obstacles.pieces
    for pair in range(len(pairs)):
        obstacle, span, piece = pairs[pair, 0], pairs[pair, 1], pairs[pair, 2]
        disc = obstacle < obstacles.discs
        closest = _closest(nodes, spans, span, pieces[piece, 0], pieces[piece, 1])
        for probe in range(3 if not disc else 2 if span + 1 < len(spans) else 1):
            along = (closest, 1.0, 0.5)[probe]
            x, y, _ = point_at(nodes, spans, span, along)
            if probe == 0:
                x, y = x - pieces[piece, 0], y - pieces[piece, 1]
            else:
                x, y = offset_from(pieces, piece, x, y)
            distance = math.sqrt(x * x + y * y)
            if distance < pieces[piece, 4]:
                touch = touches[count]
                touch.obstacle, touch.span, touch.along = obstacle, span, along
                touch.reach, touch.depth = pieces[piece, 4], pieces[piece, 4] - distance
                touch.normal_x, touch.normal_y = x / distance, y / distance
                touch.stiffness = -1.0 if disc and probe else 1.0
                count += 1
    _join(touches[:count], obstacles)
    return count


@njit(**STEPPING)
def _join(touches: np.ndarray, obstacles: Obstacles) -> None:
    """Number the contacts, and make each of them one spring."""
    stiffness = min(obstacles.stiffness, obstacles.rigid)
    sharpness = min(max(obstacles.rigid / obstacles.stiffness, 2.0), 200.0)
    first = contact = 0
    for k in range(len(touches)):
        touch = touches[k]
        touch.contact = contact
        touch.stiffness *= stiffness
        touch.force = touch.stiffness * touch.depth
        if k + 1 < len(touches):
            after = touches[k + 1]
            same_side = touch.normal_x * after.normal_x + touch.normal_y * after.normal_y > -0.5
            if after.obstacle == touch.obstacle and after.span <= touch.span + 1 and same_side:
                continue
        if touch.obstacle >= obstacles.discs and sharpness > 2:
            _share(touches[first : k + 1], sharpness)
        first, contact = k + 1, contact + 1


@njit(**STEPPING)
def _share(touches: np.ndarray, sharpness: float) -> None:
    """Let a soft wall's one spring act on the p-norm of the depths, a smooth maximum."""
    deepest = total = 0.0
    for touch in touches:
        deepest = max(deepest, touch.depth)
    for touch in touches:
        total += (touch.depth / deepest) ** sharpness
    depth = deepest * total ** (1 / sharpness)
    for touch in touches:
        share = (touch.depth / depth) ** (sharpness - 2)
        touch.force *= share
        touch.stiffness *= share * (sharpness - 1)


@njit(**STEPPING)
def press(
    nodes: Floats,
    spans: Floats,
    shaft: int,
    touches: np.ndarray,
    obstacles: Obstacles,
    cap: float,
    held: Floats,
    loads: Floats,
) -> bool:
    """Add the touches' forces to `loads`. Returns whether any had to be cut down to `cap`.

    `loads` is (3, 3, nodes): forces that act at once, forces that act with a lag, and in
    `loads[2, 0]` the stiffness on each node. `held` is its first two parts, with that lag.
    Friction that followed the normal force at once would make the lightly damped rod squeal.
    """
    capped = False
    for touch in touches:
        span, normal_x, normal_y = touch.span, touch.normal_x, touch.normal_y
        capped |= touch.force > cap
        touch.force = pressure = min(max(touch.force, -cap), cap)
        # Friction holds up a jammed tip, so there it has to change direction without a lag.
        lagged = int(span + touch.along < len(spans))
        if not lagged and touch.obstacle < obstacles.discs:
            pressure = max(held[0, 0, -1] * normal_x + held[0, 1, -1] * normal_y, 0.0)
        if touch.obstacle == obstacles.held_by and not lagged:
            _hold_tip(nodes, touch, obstacles, max(touch.force, pressure), loads)
            continue
        # Feeding carries a pre-curved tip the way that the end of the shaft points.
        leader, along = (span, touch.along) if span < shaft else (shaft - 1, 1.0)
        ahead_x, ahead_y, _ = point_at(nodes, spans, leader, along + 0.01)
        behind_x, behind_y, _ = point_at(nodes, spans, leader, along - 0.01)
        slide = (ahead_y - behind_y) * normal_x - (ahead_x - behind_x) * normal_y
        drag = obstacles.friction * pressure * math.tanh(slide / (0.02 * spans[leader] * HEAD_ON))
        weights = blend(spans, span, touch.along)
        for k in range(3):
            loads[0, 0, span + k] += weights[k] * touch.force * normal_x
            loads[0, 1, span + k] += weights[k] * touch.force * normal_y
            loads[lagged, 0, span + k] += weights[k] * drag * normal_y
            loads[lagged, 1, span + k] -= weights[k] * drag * normal_x
            loads[2, 0, span + k] += weights[k] * touch.stiffness
    return capped


@njit(**STEPPING)
def _hold_tip(
    nodes: Floats, touch: np.void, obstacles: Obstacles, pressure: float, loads: Floats
) -> None:
    """A spring along the surface pulls the tip to its anchor, as hard as friction allows."""
    tip, anchor = nodes.shape[1] - 1, obstacles.anchor
    normal_x, normal_y, stiffness = touch["normal_x"], touch["normal_y"], touch["stiffness"]
    aside = (nodes[1, tip] - anchor[1]) * normal_x - (nodes[0, tip] - anchor[0]) * normal_y
    up = nodes[2, tip] - anchor[2]
    pull = min(stiffness, obstacles.friction * pressure / (math.sqrt(aside**2 + up**2) + 1e-300))
    loads[0, 0, tip] += touch["force"] * normal_x + pull * aside * normal_y
    loads[0, 1, tip] += touch["force"] * normal_y - pull * aside * normal_x
    loads[0, 2, tip] -= pull * up
    loads[2, 0, tip] += 2 * stiffness


@njit(**STEPPING)
def press_flat(
    nodes: Floats, spans: Floats, obstacles: Obstacles, cap: float, loads: Floats
) -> bool:
    """The same for floor and lid, which press on the middle and the end of each span."""
    capped = False
    stiffness = obstacles.rigid / 10  # A wire may lie on them all along, which would weigh it down.
    for point in range(2 * len(spans)):
        span, along = point // 2, 0.5 + 0.5 * (point % 2)
        z = point_at(nodes, spans, span, along)[2]
        force = stiffness * (abs(z) - obstacles.play)
        if force > 0:
            capped |= force > cap
            weights = blend(spans, span, along)
            for k in range(3):
                loads[0, 2, span + k] -= weights[k] * math.copysign(min(force, cap), z)
                loads[2, 0, span + k] += weights[k] * stiffness
    return capped
