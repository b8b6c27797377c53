"""Where a stretch of wire ends, and what it ends in."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from eki_guidewire.arrays import Floats, Image
from eki_guidewire.vision.centring import THIN_PX, Line, derivative, strip
from eki_guidewire.vision.grey import median, sample

Layers = Callable[[Floats], Floats]
"""Reads a picture (n, m, channels) at pixels (n, m, 2); NaN where a channel tells nothing."""
_ROUND_PX = 5.0
"""Blur makes any end of a narrower wire round."""


@dataclass(frozen=True)
class Outlet:
    """A point on the wire's centre line, and a unit direction along the wire, in pixels."""

    pixel: Floats
    direction: Floats

    @property
    def normal(self) -> Floats:
        """The unit vector across the wire."""
        return np.array([-self.direction[1], self.direction[0]])

    def ahead(self, pixels: float) -> "Outlet":
        """So much farther on."""
        return Outlet(self.pixel + pixels * self.direction, self.direction)

    def around(self, picture: Image, along: Floats, across: Floats) -> Floats:
        """The picture (n, m) at n distances ahead and m beside."""
        points = self.pixel + along[:, None] * self.direction
        return sample(picture, strip(points, self.normal[None], across))


def heading_out(points: Floats, reach: float) -> Outlet:
    """The last point of a line, facing onward as its last `reach` pixels do."""
    spacing = math.dist(points[-1], points[-2]) + 1e-9
    back = min(max(round(reach / spacing / 2), 1), (len(points) - 1) // 2)
    chord = points[-1] - points[-1 - max(back, 1)]
    if back >= 3:
        # A bend turns on by half as much as it turned between the last two chords.
        before = points[-1 - back] - points[-1 - 2 * back]
        chord = 1.5 * _unit(chord) - 0.5 * _unit(before)
    return Outlet(points[-1], _unit(chord))


def _unit(vector: Floats) -> Floats:
    return vector / (math.hypot(*vector.tolist()) + 1e-9)


def find_tip(picture: Floats, line: Line, width: float, reach: float) -> Outlet:
    """The centre of the round cap of a wire `width` wide, within `reach` beyond the line's end."""
    end = heading_out(line.points, 8 + 2 * width)
    radius = (line.widths[-1] if width >= THIN_PX else width) / 2
    blur, pitch = max(line.blur, 0.8), max(0.5, radius / 8)
    along = np.arange(-radius - 2 - 3 * blur, reach + 3 * blur, pitch)
    levels = end.around(picture, along, radius * np.array([-0.3, 0, 0.3])).sum(axis=1) / 3
    weights = derivative(blur, pitch)
    slopes = np.correlate(levels, weights, "valid")
    i = 1 + int(slopes[1:-1].argmax())
    a, b, c = slopes[i - 1 : i + 2]
    if b < 0.1 * line.slopes[-1]:
        return end.ahead(reach / 2)  # it runs into something as dark as itself
    shift = min(max(0.5 * (a - c) / min(a - 2 * b + c, -1e-9), -1), 1)
    edge = along[i + len(weights) // 2] + pitch * shift
    if width < THIN_PX:
        # All of a thin wire's darkness tells its length better than the steepest place does.
        by_area = _end_by_area(picture, end.ahead(float(edge)))
        edge += by_area if abs(by_area) < 1 else 0.0
    # Blur draws a convex edge inward.
    return end.ahead(
        float(edge - radius + min(0.215 * radius, 0.5 * (1 + 0.05 * radius**2) / radius))
    )


def _end_by_area(picture: Floats, near: Outlet) -> float:
    """Pixels from `near` to where a line would end if it were cut off square and not blurred."""
    along, across = np.arange(-8.75, 5, 0.5), np.arange(-2.0, 2.1, 0.5)
    levels = near.around(picture, along, across) @ np.exp(-(across**2) / 4)
    inner, outer = levels[along < -2.5].mean(), levels[along > 2.5].mean()
    shares = (outer - levels[np.abs(along) < 2.5]) / max(outer - inner, 1e-6)
    return float(0.5 * shares.sum() - 2.5)


def is_round(picture: Floats, tip: Outlet, line: Line, slack: float = 0.22) -> bool:
    """Whether the wire's own cap shows at the tip, to within a `slack` share of its radius.

    What covers a wire cuts it off square, which departs from a cap by about 0.3.
    """
    radius = line.widths[-1] / 2
    if 2 * radius < _ROUND_PX:
        return False
    turns = np.radians([-50.0, 0.0, 50.0])
    rays = np.outer(np.cos(turns), tip.direction) + np.outer(np.sin(turns), tip.normal)
    pitch = max(0.25, radius / 12)
    out = np.arange(-3 * line.blur, 2 * radius + 3 * line.blur, pitch)
    weights = derivative(line.blur, pitch)
    levels = sample(picture, strip(np.tile(tip.pixel, (3, 1)), rays, out))
    slopes = np.array([np.correlate(row, weights, "valid") for row in levels])
    edges = out[slopes.argmax(axis=1) + len(weights) // 2]
    sharp = slopes.max(axis=1).min() > 0.35 * line.slopes[-1]
    return bool(sharp and np.abs(edges - edges[1]).max() < slack * (radius + 0.5))


@dataclass(frozen=True)
class Beyond:
    """What lies ahead of an end, beside the ground on which the wire lay just before it."""

    layers: Layers
    end: Outlet
    radius: float
    grounds: Floats
    """(2, channels) on either side of the wire."""
    contrast: float
    noise: float

    @classmethod
    def of(cls, layers: Layers, end: Outlet, points: Floats, radius: float) -> "Beyond":
        """At the `end` of a wire along evenly spaced `points` (n, 2)."""
        spacing = np.hypot(*(points[-1] - points[-2])) + 1e-9
        points = points[-int((14 + 3 * radius) / spacing) - 1 :]
        points = points[: max(len(points) - int(3 / spacing), 2)]
        across = np.array([-1.3 * radius - 3, 1.3 * radius + 3, 0])
        levels = layers(strip(points, end.normal[None], across))
        usual = np.sort(levels, axis=0)[len(points) // 2]
        noise = 1.5 * median(np.fmax(np.abs(levels[:, :2] - usual[:2]), 0).ravel())
        contrast = float(np.fmax.reduce(np.abs(usual[:2] - usual[2]), axis=None))
        return cls(layers, end, radius, usual[:2], contrast, noise)

    def strangeness(self, along: Floats, across: Floats) -> Floats:
        """(n, m) by how much the picture there differs from both grounds."""
        points = self.end.pixel + along[:, None] * self.end.direction
        levels = self.layers(strip(points, self.end.normal[None], across))[:, :, None]
        return np.asarray(np.fmax.reduce(np.abs(levels - self.grounds), axis=3).min(axis=2))

    def bulk(self) -> float:
        """The contrast of something wider that lies ahead, over the wire's; 0 for nothing."""
        along = 2 * self.radius + np.linspace(3, 3 * self.radius + 10, 8)
        ahead = self.strangeness(along, (self.radius + 2) * np.linspace(-1, 1, 5))
        least = float(np.sort(ahead.ravel())[ahead.size // 4])
        return least / max(self.contrast, 1.0) if least > max(4 * self.noise, 8) else 0.0

    def is_blocked(self, texture: float) -> bool:
        """Whether something large begins here, such as a hand, on a ground of some `texture`.

        A thin line across does not.
        """
        ahead = self.strangeness(self.radius + np.arange(2.0, 13), np.array([-1.0, 0, 1]))
        return median(ahead.mean(axis=1)) > max(
            0.14 * self.contrast, 4 * self.noise, 4 * texture, 6
        )

    def cap(self) -> float:
        """Pixels by which a tip of another colour, about as wide as the wire, goes on."""
        along = self.radius + np.arange(0.5, 6 * self.radius + 4, 0.5)
        side = 1.6 * self.radius + 3
        seen = self.strangeness(along, np.array([0, -side, side]))
        level = max(0.45 * self.contrast, 6 * self.noise)
        on = np.flatnonzero((seen[:, 0] > level) & (seen[:, 1:].max(axis=1) < 0.5 * level))
        if len(on) < 5 or on[0] > 7 or on[-1] > len(along) - 6:
            return 0.0
        length = float(along[on[-1]] - self.radius)
        plain_beyond = seen[on[-1] + 5 :, 0].max() < 0.6 * level
        return length if plain_beyond and len(on) > 0.6 * (on[-1] - on[0]) else 0.0
