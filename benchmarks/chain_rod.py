"""A second rod, as the truth for the navigator: a flat chain of links that sticks and slips.

It shares no mechanics with `eki_guidewire.rod`. Rigid links are joined by bending springs, walls
are penalties on a distance field, and each point of contact has a friction spring of its own.
Turning scales the curved tip by the rotation's cosine: the chain neither twists nor leaves its
plane, and has no weight.
"""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit

from eki_guidewire.arrays import Floats
from eki_guidewire.errors import InputError
from eki_guidewire.estimation import Scene

_LINK = 1e-3
_POINTS = 3
"""On each link, that can touch."""
_CELL, _BAND = 1e-4, 1.2e-3
"""Of the distance field, and how far beyond the wire's radius it reaches."""
_WALL_STIFFNESS = 2e4
"""N/m at each point."""
_STICK = 5e-6
"""Metres by which a point gives before it slips."""
_FEED, _TURN = 3e-4, 0.1
"""Metres and radians between two rests."""
_LEAP, _LEAST_FEED = 2.0, 2e-6
"""A feed in which the tip lands on a wall, or goes so many times as far, is halved down to this.
Friction starts from nothing, so a longer one can carry the tip past a jam, or past its peak."""
_JUMP = 0.004, 0.1
"""So is one in which the force changes by these newtons and this share."""
_MOST_SHIFT = 2e-4
"""Of any point in one Newton step, so that none passes through a wall."""
_SETTLED = 3e-8
_BREAK = 2e-5
"""A gap that parts two contacts."""

_Chain = tuple[Floats, Floats, Floats, float]
"""Each link's length, the spring and rest angle of the joint before it, and the clamp's heading."""
_Walls = tuple[Floats, Floats, float, float]
"""The distance field and its corner, the wire's radius, and friction."""


@dataclass(frozen=True, eq=False)
class Rest:
    """The chain after a move. Forces are the greatest normal ones at any contact, in newtons."""

    centerline_px: Floats
    wall_force: float
    peak_force: float
    """During the move."""


class ChainWire:
    """Fed and turned like a `SimulatedWire`. A shallow copy goes its own way."""

    def __init__(self, scene: Scene, parameters: dict[str, float], slip: float = 0.0) -> None:
        self._camera, self._slip = scene.camera_model(), slip
        self._origin = self._camera.to_plane(scene.clamp.pixel)
        self._radius, self._friction = scene.wire.diameter / 2, parameters["friction"]
        self._heading, wire = math.radians(scene.clamp.angle_deg), scene.rod_wire()
        self._profile = np.array(sorted(wire.stiffness_profile) or [(0.0, 1.0)]).T
        self._shaft = parameters["youngs_modulus"] * math.pi * self._radius**4 / 4
        self._curve = [0.0, wire.tip_length or 1.0], [0.0, wire.tip_angle]
        turn = np.linspace(0, math.tau, 721)
        circle = np.column_stack([np.cos(turn), np.sin(turn)])
        lines = [self._camera.to_plane(wall) for wall in scene.walls]
        lines += [self._camera.to_plane(d.pixel) + d.radius * circle for d in scene.obstacles]
        edges = np.vstack([np.hstack([line[:-1], line[1:]]) for line in lines])
        edges -= np.tile(self._origin, 2)
        reach, ends = self._radius + _BAND, edges.reshape(-1, 2)
        self._corner = ends.min(axis=0) - 2 * reach
        shape = ((np.ptp(ends, axis=0) + 4 * reach) / _CELL).astype(int)
        self._field = np.full(shape, reach, np.float32)
        _measure(self._field, (edges - np.tile(self._corner, 2)) / _CELL, reach / _CELL)
        self._length, self._rotation = _LINK, 0.0
        self._angles, self._tip, self._force = np.array([self._heading]), np.zeros(2), 0.0
        self._grips = np.zeros((_POINTS, 5))
        """For each point: where its friction spring is fixed, the wall's normal, and the force."""

    def move_to(self, axial: float, radial: float = 0.0) -> Rest:
        """Raises InputError, and stays where it was, if the chain finds no rest on the way."""
        before, peak = dict(vars(self)), 0.0
        start = np.array([self._length, self._rotation])
        way = np.array([max((1 - self._slip) * axial, _LINK), radial]) - start
        steps = max(math.ceil(np.max(np.abs(way) / (_FEED, _TURN))), 1)
        for step in range(1, steps + 1):
            line, force, most = self._advance(start + way * step / steps)
            if not math.isfinite(most):
                vars(self).update(before)
                raise InputError(f"the chain finds no rest at {1e3 * axial:.1f} mm")
            peak = max(peak, most)
        return Rest(self._camera.to_pixels(line + self._origin), force, peak)

    def _advance(self, pose: Floats) -> tuple[Floats, float, float]:
        """One step: the line and the force at its end, and the greatest force on the way."""
        before, start = dict(vars(self)), np.array([self._length, self._rotation])
        line, force = self._step(*pose)
        lands = not before["_grips"][-1, 4] and self._grips[-1, 4]
        feed = pose[0] - start[0]
        leaps = math.dist(line[-1], before["_tip"]) > _LEAP * feed and pose[1] == start[1]
        jumps = abs(force - before["_force"]) > _JUMP[0] + _JUMP[1] * force
        if not (feed > _LEAST_FEED and (lands or leaps or jumps)):
            return line, force, force
        vars(self).update(before)
        *_, first = self._advance((start + pose) / 2)
        line, force, second = self._advance(pose)
        return line, force, float(np.max([first, second]))

    def _step(self, length: float, rotation: float) -> tuple[Floats, float]:
        count, angles, grips = max(round(length / _LINK), 1), self._angles, self._grips
        # Links are material, but for the first, which the clamp lengthens and splits.
        if count > len(angles):
            angles, grips = np.append(angles[0], angles), np.vstack([0 * grips[:_POINTS], grips])
        angles, grips = angles[-count:].copy(), grips[-_POINTS * count :].copy()
        links = np.full(count, _LINK)
        links[0] = length - (count - 1) * _LINK
        middles = np.append(length, length - links.cumsum() + links / 2)
        """From the tip; each joint stands for the wire between two of them."""
        shares = np.interp((middles[:-1] + middles[1:]) / 2, *self._profile)
        springs = self._shaft * shares / -np.diff(middles)
        curves = -np.diff(np.interp(middles, *self._curve)) * math.cos(rotation)
        angles[:-1] += (length - self._length) / _LINK * (np.diff(angles) - curves[1:])
        chain = links, springs, curves, self._heading
        walls = self._field, self._corner, self._radius, self._friction
        points = np.zeros((_POINTS * count + 1, 2))
        force = _settle(angles, grips, points, chain, walls)
        self._length, self._rotation, self._angles, self._grips = length, rotation, angles, grips
        self._tip, self._force = points[-1], force
        return points[::_POINTS], force


@njit(cache=True)
def _measure(field: Floats, edges: Floats, reach: float) -> None:
    """Lower each cell near an edge to its distance from it. `edges` and `reach` are in cells."""
    for x0, y0, x1, y1 in edges:
        dx, dy = x1 - x0, y1 - y0
        for i in range(int(min(x0, x1) - reach), int(max(x0, x1) + reach) + 1):
            for j in range(int(min(y0, y1) - reach), int(max(y0, y1) + reach) + 1):
                t = min(max(((i - x0) * dx + (j - y0) * dy) / (dx * dx + dy * dy + 1e-12), 0), 1)
                apart = math.sqrt((i - x0 - t * dx) ** 2 + (j - y0 - t * dy) ** 2)
                field[i, j] = min(field[i, j], _CELL * apart)


@njit(cache=True)
def _gap(
    field: Floats, corner: Floats, radius: float, x: float, y: float
) -> tuple[float, float, float]:
    """From the wire's surface to the wall, and its gradient, by a quadratic B-spline."""
    u, v = (x - corner[0]) / _CELL, (y - corner[1]) / _CELL
    i, j = int(u + 0.5), int(v + 0.5)
    inside = 1 <= i < field.shape[0] - 1 and 1 <= j < field.shape[1] - 1
    if not inside or field[i, j] > radius + 1.5 * _CELL:
        return 1.0, 0.0, 0.0
    u, v, gap, nx, ny = u - i, v - j, -radius, 0.0, 0.0
    wu, du = ((0.5 - u) ** 2 / 2, 0.75 - u * u, (0.5 + u) ** 2 / 2), (u - 0.5, -2 * u, u + 0.5)
    wv, dv = ((0.5 - v) ** 2 / 2, 0.75 - v * v, (0.5 + v) ** 2 / 2), (v - 0.5, -2 * v, v + 0.5)
    for a in range(3):
        for b in range(3):
            value = field[i + a - 1, j + b - 1]
            gap += wu[a] * wv[b] * value
            nx += du[a] * wv[b] * value / _CELL
            ny += wu[a] * dv[b] * value / _CELL
    return gap, nx, ny


@njit(cache=True)
def _energy(
    angles: Floats, grips: Floats, points: Floats, loads: Floats, chain: _Chain, walls: _Walls
) -> float:
    """Fills `points`, and `loads` with each one's gradient (2) and Hessian (3)."""
    links, springs, curves, last = chain
    field, corner, radius, friction = walls
    energy, x, y = 0.0, 0.0, 0.0
    loads[:] = 0.0
    for j in range(len(angles)):
        energy += springs[j] * (angles[j] - last - curves[j]) ** 2 / 2
        last = angles[j]
        dx, dy = links[j] * math.cos(last) / _POINTS, links[j] * math.sin(last) / _POINTS
        for p in range(_POINTS * j, _POINTS * (j + 1)):
            x, y = x + dx, y + dy
            points[p + 1, 0], points[p + 1, 1] = x, y
            gap, nx, ny = _gap(field, corner, radius, x, y)
            if gap < 0:
                energy += _WALL_STIFFNESS * gap * gap / 2
                _add(loads, p, nx, ny, _WALL_STIFFNESS * gap, _WALL_STIFFNESS)
            most = friction * grips[p, 4]
            if most > 0:
                tx, ty = -grips[p, 3], grips[p, 2]
                slid = (tx * (x - grips[p, 0]) + ty * (y - grips[p, 1])) / _STICK
                held = min(max(slid, -1.0), 1.0)
                energy += most * _STICK * held * (slid - held / 2)
                _add(loads, p, tx, ty, most * held, most / _STICK * (held == slid))
    return energy


@njit(cache=True)
def _add(loads: Floats, p: int, x: float, y: float, slope: float, curvature: float) -> None:
    terms = slope * x, slope * y, curvature * x * x, curvature * x * y, curvature * y * y
    for k in range(5):
        loads[p, k] += terms[k]


@njit(cache=True)
def _newton(
    angles: Floats, points: Floats, loads: Floats, chain: _Chain, drag: float, step: Floats
) -> float:
    """Eliminates the joints from the tip back. Gives the greatest shift, or -1 if unstable.

    What lies beyond is a quadratic in a point's shift (x, y) and its link's turn (t).
    """
    _, springs, curves, heading = chain
    gains = np.empty((len(angles), 4))
    xx = xy = yy = xt = yt = tt = gx = gy = gt = fx = fy = 0.0
    for j in range(len(angles) - 1, -1, -1):
        for p in range(_POINTS * (j + 1) - 1, _POINTS * j - 1, -1):
            gx, gy, fx, fy = gx + loads[p, 0], gy + loads[p, 1], fx + loads[p, 0], fy + loads[p, 1]
            xx, xy, yy = xx + loads[p, 2] + drag, xy + loads[p, 3], yy + loads[p, 4] + drag
            a, b = points[p, 1] - points[p + 1, 1], points[p + 1, 0] - points[p, 0]
            tt += a * a * xx + 2 * a * b * xy + b * b * yy + 2 * (a * xt + b * yt) + a * fy - b * fx
            xt, yt, gt = xt + a * xx + b * xy, yt + a * xy + b * yy, gt + a * gx + b * gy
        bend = angles[j] - (angles[j - 1] if j else heading) - curves[j]
        pivot = tt + springs[j]
        if pivot <= 0:
            return -1.0
        kx, ky, kt, k = xt / pivot, yt / pivot, tt / pivot, (gt + springs[j] * bend) / pivot
        gains[j, 0], gains[j, 1], gains[j, 2], gains[j, 3] = kx, ky, kt, k
        xx, xy, yy = xx - kx * xt, xy - kx * yt, yy - ky * yt
        gx, gy, gt = gx - k * xt, gy - k * yt, gt - k * tt
        xt, yt, tt = xt - kx * tt, yt - ky * tt, tt - kt * tt
    x = y = t = most = 0.0
    for j in range(len(angles)):
        t -= gains[j, 0] * x + gains[j, 1] * y + gains[j, 2] * t + gains[j, 3]
        first, last = _POINTS * j, _POINTS * (j + 1)
        x -= (points[last, 1] - points[first, 1]) * t
        y += (points[last, 0] - points[first, 0]) * t
        step[j], most = t, max(most, math.sqrt(x * x + y * y))
    return most


@njit(cache=True)
def _descend(angles: Floats, grips: Floats, points: Floats, chain: _Chain, walls: _Walls) -> bool:
    """To a minimum of the energy, with each point's friction held. False if none is reached."""
    loads, step, drag = np.empty((len(grips), 5)), np.empty(len(angles)), 0.0
    energy = _energy(angles, grips, points, loads, chain, walls)
    for _ in range(1000):
        shift = _newton(angles, points, loads, chain, drag, step)
        if shift < 0:
            drag = max(4 * drag, 1e-3)
            continue
        share, drag = min(1.0, _MOST_SHIFT / max(shift, _SETTLED)), drag / 4
        while True:
            if share * shift < _SETTLED:
                return True
            lower = _energy(angles + share * step, grips, points, loads, chain, walls)
            if lower <= energy:
                break
            share /= 3
        angles += share * step
        energy = lower
    return False


@njit(cache=True)
def _settle(angles: Floats, grips: Floats, points: Floats, chain: _Chain, walls: _Walls) -> float:
    """Rest, with friction that agrees with the normal forces. Gives the wall force, or NaN."""
    field, corner, radius, _ = walls
    greatest = 0.0
    for _ in range(20):
        if not _descend(angles, grips, points, chain, walls):
            return math.nan
        change = total = greatest = fx = fy = 0.0
        for p in range(len(grips)):
            gap, nx, ny = _gap(field, corner, radius, points[p + 1, 0], points[p + 1, 1])
            force, size = _WALL_STIFFNESS * max(-gap, 0.0), math.sqrt(nx * nx + ny * ny)
            if force > 0:
                grips[p, 2], grips[p, 3] = nx / size, ny / size
            change, total = change + abs(force * size - grips[p, 4]), total + force
            grips[p, 4] = force * size
            fx, fy = (0.0, 0.0) if gap > _BREAK else (fx + force * nx, fy + force * ny)
            greatest = max(greatest, math.sqrt(fx * fx + fy * fy))
        if change <= 0.02 * total:
            break
    for p in range(len(grips)):
        x, y, tx, ty = points[p + 1, 0], points[p + 1, 1], -grips[p, 3], grips[p, 2]
        slid = tx * (x - grips[p, 0]) + ty * (y - grips[p, 1]) if grips[p, 4] else 0.0
        held = min(max(slid, -_STICK), _STICK)
        grips[p, 0], grips[p, 1] = x - held * tx, y - held * ty
    return greatest
