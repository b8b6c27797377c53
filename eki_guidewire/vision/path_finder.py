"""Our own way to find the wire: the best continuous, smooth path from the clamp."""

import math
from dataclasses import dataclass, replace

import numpy as np

from eki_guidewire.arrays import Floats
from eki_guidewire.vision.centring import true_width
from eki_guidewire.vision.earlier import Earlier
from eki_guidewire.vision.ends import Outlet
from eki_guidewire.vision.finder import FoundWire
from eki_guidewire.vision.hints import ANCHOR_PX, Hints, at_border
from eki_guidewire.vision.holder import SEARCH_PX, find_face, watch_face
from eki_guidewire.vision.likeness import (
    PLAINLY_WIRE,
    is_uneven,
    likeness,
    may_be_chance,
    standing_alone,
)
from eki_guidewire.vision.picture import Picture
from eki_guidewire.vision.polylines import resample
from eki_guidewire.vision.ridges import Path, Window, fan
from eki_guidewire.vision.roaming import roam
from eki_guidewire.vision.tracing import Look, Trace
from eki_guidewire.vision.watch import Watch

_ENTRY_REACH_PX = 40.0
"""How far along the border the wire may come into view from where the scene says."""
_LEAST_EVIDENCE = 5.0
"""Standard deviations. The best of some thousand starts in pure noise reaches about half."""
_SUITS = 0.25
"""Of a line's contrast, what must be left after allowing for its place, width and ground."""
_WINDOW_PX = 36
"""A path may run so far through nothing, so the wire must keep so far from a window's side."""
_LONG_PX = 120
"""Of two lines at the clamp, one that is shorter than this counts for less."""
_MOST_AGE = 7
"""After so many frames in a window the whole picture is searched, for wire beyond a gap."""
_MOVING_PX, _MOVING_AGE = 1.5, 0.25
"""A gap's edge stands still, so a frame in which the end has moved so far counts only so much."""
_OTHER_WIDTHS = (2.0, 0.5, 4.0)
"""Tried if nothing has the scene's width."""

NOT_AT_CLAMP = "the wire that was found does not start at `clamp`; correct that in the scene"
UNEVEN = (
    "the line at the clamp is uneven, and may be a fold or a seam; a picture of the same view with "
    "no wire, as `background`, would tell"
)
RIVAL = (
    "a dark and a bright line both start at the clamp; say which is the wire with "
    "`appearance: dark` or `bright` under `wire`"
)


@dataclass(frozen=True)
class _Start:
    """The first path of a trace, and how well it suits."""

    trace: Trace
    path: Path
    merit: float
    width: float | None = None
    """Pixels, if the line is clearly of another width than was looked for."""


@dataclass(frozen=True)
class _Memory:
    """What the last frame showed."""

    look: Look
    root: Outlet
    contrast: float
    shape: tuple[int, ...]
    window: Window | None = None
    """Round its wire, if that was in one piece and beyond doubt."""
    length: float = 0.0
    stride: float = 0.0
    """Pixels by which the next wire may well be longer or shorter."""
    face: Watch | None = None
    """On the holder at the `root`."""
    age: float = 0.0
    """Frames since the whole picture was searched."""
    tip: Floats | None = None


class PathFinder:
    """Finds the wire in the frames of one camera. Each is first tried as the last one looked."""

    def __init__(
        self,
        clamp: Outlet | None = None,
        width: float | None = None,
        bright: bool | None = None,
        beads: bool = True,
        entry_reach: float = _ENTRY_REACH_PX,
    ) -> None:
        """All may be unknown: the clamp and the wire's `width` in pixels, and its brightness."""
        self._clamp, self._width, self._beads = clamp, width, beads
        self._bright, self._entry_reach = bright, entry_reach
        self._last: _Memory | None = None
        self._earlier: tuple[Look, float, Earlier] | None = None
        """With its wire's look and length."""

    @classmethod
    def of(cls, hints: Hints | None, look: Look | None = None) -> "PathFinder":
        """For a scene, and for a wire of another `look` than the scene's if that is given."""
        if hints is None:
            return cls(None, look.width, look.shade == "bright") if look else cls()
        pixel = np.array(hints.clamp_pixel, dtype=float)
        direction = hints.ahead(1) - pixel
        clamp = Outlet(pixel, direction / np.linalg.norm(direction))
        if look:
            return cls(clamp, look.width, look.shade == "bright", hints.hanging)
        return cls(clamp, hints.width, hints.bright, hints.hanging)

    def find(self, picture: Picture) -> FoundWire | None:
        """The wire from the clamp; failing that, the line that is most like a wire."""
        if self._last and self._last.shape != picture.grey.shape:
            self._earlier = None
        if anchored := self.at_clamp(picture)[0]:
            return anchored
        self._last = None
        found = roam(picture, self._bright, self._width, self._beads, self._clamp is not None)
        if found is None:
            return None
        wire, look, contrast = found
        if self._clamp is not None:
            return replace(wire, root=None, at_face=False, doubts=(NOT_AT_CLAMP,))
        if wire.at_face and wire.root and not wire.doubts:
            self._last = _Memory(look, wire.root, contrast, picture.grey.shape)
        return wire

    def at_clamp(self, picture: Picture) -> tuple[FoundWire | None, float]:
        """The wire that starts at the clamp, and a merit to compare with other clamps'."""
        if tracked := self._in_window(picture):
            return tracked, 0.0
        start, rival, uneven = self._as_before(picture), False, False
        if start is None and self._clamp is not None:
            start, rival = self._afresh(picture, self._clamp)
            uneven = start is not None and is_uneven(start.trace, start.path)
        if start is None:
            return None, 0.0
        wire = self._from(start)
        if uneven and may_be_chance(wire, self._width, picture.size):
            return None, 0.0
        self._remember(start, wire, 0)
        merit = (
            start.merit * start.path.length**0.3 * (1 + wire.at_face) / max(wire.width, 4) ** 0.5
        )
        return replace(wire, doubts=(RIVAL,) * rival + (UNEVEN,) * uneven), merit

    def _in_window(self, picture: Picture) -> FoundWire | None:
        """The wire near the last one, if it is plainly all of it. Most of a frame is empty."""
        last = self._last
        if last is None or last.window is None or last.age >= _MOST_AGE:
            return None
        start = self._as_before(picture.within(last.window))
        if start is None or start.path.length < last.length - last.stride:
            return None
        wire = self._from(start)
        if not (_is_whole(wire) and last.window.holds(wire.points[::-8], _WINDOW_PX)):
            return None
        moved = last.tip is not None and math.dist(last.tip, wire.points[-1]) > _MOVING_PX
        self._remember(start, wire, last.age + (_MOVING_AGE if moved else 1))
        return wire

    def _remember(self, start: _Start, wire: FoundWire, age: float) -> None:
        last, trace, root, length = self._last, start.trace, wire.root, start.path.length
        if root is None:
            self._last = None
            return
        grey, ridges, window, face = trace.picture.grey, trace.ridges, None, None
        stride = _WINDOW_PX + (1.5 * abs(length - last.length) if last else 0.0)
        if _is_whole(wire) and self._clamp is not None:
            columns, rows = wire.points.T
            reach = stride + _WINDOW_PX
            low = (int(columns.min() - reach), int(rows.min() - reach))
            high = (int(columns.max() + reach), int(rows.max() + reach))
            window = Window(low, high, ridges.noise, ridges.floor)
            # The shorter its wire, the more a frame shows of the scenery.
            known = self._earlier
            if age == 0 and (known is None or known[0] != trace.look or length < 0.8 * known[1]):
                self._earlier = (trace.look, length, Earlier(grey, ridges, wire.points))
        if wire.at_face:
            unmoved = last is not None and last.face and last.root.pixel is root.pixel
            face = last.face if last and unmoved else watch_face(grey, root, wire.width)
        contrast = _first_contrast(start.path)
        self._last = _Memory(
            trace.look,
            root,
            contrast,
            grey.shape,
            window,
            length,
            stride,
            face,
            age,
            wire.points[-1],
        )

    def _as_before(self, picture: Picture) -> _Start | None:
        last = self._last
        if last is None or last.shape != picture.grey.shape:
            return None
        start = self._start(picture, last.look, last.root, 3.0, 0.2)
        if start is None or not 0.7 < _first_contrast(start.path) / last.contrast < 1.4:
            return None
        if self._clamp is None:
            # Nothing vouches for the last frame's holder but its being there still.
            width = start.trace.line(Path(start.path.rows[:16])).width
            face = find_face(picture.grey, last.root, last.look.width, picture.noise())
            if face is None or abs(width - max(last.look.width, 2.5)) > 0.3 * width:
                return None
        return start

    def _afresh(self, picture: Picture, clamp: Outlet) -> tuple[_Start | None, bool]:
        """The best start at the clamp, and whether one of the other brightness is as good."""
        entry = at_border(tuple(clamp.pixel), picture.size)
        reach, width = self._entry_reach if entry else ANCHOR_PX, max(self._width or 4.0, 1.0)
        starts: list[_Start] = []
        clearest = 0.0
        for factor in (1.0, *_OTHER_WIDTHS):
            looks = [
                Look(s, factor * width) for s in picture.shades(self._bright) if factor * width >= 1
            ]
            found = [s for look in looks if (s := self._start(picture, look, clamp, reach, 0.7))]
            starts += filter(None, map(self._judged, found))
            best = max(starts, key=lambda start: start.merit, default=None)
            # A clear line that was turned down may suit another width.
            clearest = max([clearest, *(_first_contrast(s.path) * s.merit for s in found)])
            if best and best.merit > _SUITS * clearest:
                break
        if best is None:
            return None, False
        others = [
            s.merit
            for s in starts
            if {s.trace.look.shade, best.trace.look.shade} == {"dark", "bright"}
        ]
        if best.width:
            again = self._start(
                picture, replace(best.trace.look, width=best.width), clamp, reach, 0.7
            )
            if again and again.path.length > best.path.length - 2 * best.trace.look.width:
                best = replace(again, merit=best.merit)
        return best, max(others, default=0) > 0.8 * best.merit

    def _start(
        self, picture: Picture, look: Look, near: Outlet, reach: float, turn: float
    ) -> _Start | None:
        """The path from the best straight piece within `reach` px and `turn` rad of an outlet."""
        earlier = self._earlier[2] if self._earlier and self._earlier[0] == look else None
        trace = Trace(picture, look, self._width, self._beads, earlier)
        ridges, pitch = trace.ridges, max(0.75, look.width / 4)
        ahead = np.array([2.0] if reach < ANCHOR_PX else [-4.0, 2.0, 8.0]) + look.width / 4
        aside = pitch * np.arange(-int(reach / pitch) - 1, int(reach / pitch) + 2)
        turns = np.arange(-turn, turn + 0.01, 0.1)
        origin = np.array([*near.pixel, np.arctan2(near.direction[1], near.direction[0])])
        rays = fan(origin, ahead, aside, turns)
        values = ridges.steady(rays.reshape(-1, 3), 8 + look.width).reshape(rays.shape[:3])
        nearness = 1 / (1 + (aside[:, None] / (0.7 * max(reach, ANCHOR_PX))) ** 2 + turns**2)
        best = np.unravel_index((values * nearness).argmax(), values.shape)
        if values[best] < ridges.floor:
            return None
        path = ridges.trace(rays[best], float(values[best]))
        if len(path) < 2 or ridges.evidence(path) < _LEAST_EVIDENCE:
            return None
        return _Start(trace, path, float(nearness[best[1:]]))

    def _judged(self, start: _Start) -> _Start | None:
        """With its contrast as its merit, less for all that makes it unlike this wire."""
        trace, look = start.trace, start.trace.look
        first = Path(start.path.rows[: max(round(60 / trace.ridges.step), 8)])
        line = trace.line(first)
        apparent = max(look.width, 2.5)
        suits = np.exp(-((np.log(line.width / apparent) / 0.6) ** 2))
        suits *= standing_alone(trace, line, first.contrast)
        share = start.merit * suits * min(start.path.length / (2 * look.width + 6), 1.0)
        if self._width:
            share /= 1 + 2 * np.log(apparent / max(self._width, 2.5)) ** 2
        # The scene vouches for an uneven line, and a plain wire for a scene that is far off.
        vouched = share > _SUITS and look.shade != "coloured"
        if not vouched and (suits < _SUITS or likeness(trace, first, line) < PLAINLY_WIRE):
            return None
        if (
            vouched
            and abs(np.log(true_width(line.width, None) / apparent)) > 0.25
            and line.width > 3
        ):
            start = replace(start, width=true_width(line.width, None))
        long = min(start.path.length / _LONG_PX, 1.0) ** 0.4
        return replace(start, merit=float(share * long * first.contrast))

    def _from(self, start: _Start) -> FoundWire:
        trace, picture = start.trace, start.trace.picture
        paths, doubt = trace.extend(start.path)
        path, last = paths[0], self._last
        if last and last.face and picture.window and last.face.holds(picture.grey):
            return trace.measure([path.from_(last.root), *paths[1:]], last.root, True, doubt, True)
        near = self._clamp or (last.root if last else None)
        assert near is not None
        # The axis of the first pixels, and on it the point beside the clamp.
        first = resample(path.points[: 6 + round(12 / trace.ridges.step)], 1.0)
        inward = first[-1] - first[min(2, len(first) - 2)]
        axis = Outlet(first[min(2, len(first) - 2)], inward / np.hypot(*inward))
        root = axis.ahead(float((near.pixel - axis.pixel) @ axis.direction))
        entry = at_border(tuple(near.pixel), picture.size)
        face = (
            None
            if entry
            else find_face(picture.grey, root, 1.2 * trace.look.width, picture.noise())
        )
        root = face or _inside(root, picture.grey.shape, entry)
        return trace.measure([path.from_(root), *paths[1:]], root, face is not None, doubt)


def from_point(picture: Picture, pixel: Floats, width: float | None) -> FoundWire | None:
    """The wire that is held at a pixel, whichever way it leaves it."""
    wires = []
    for turn in np.arange(6) * np.pi / 3:
        finder = PathFinder(
            Outlet(pixel, np.array([np.cos(turn), np.sin(turn)])), width, entry_reach=ANCHOR_PX
        )
        wires.append(finder.at_clamp(picture))
    return max(wires, key=lambda pair: pair[1])[0]


def _is_whole(wire: FoundWire) -> bool:
    return len(wire.stretches) == 1 and not (wire.blocked or wire.tip_doubt)


def _first_contrast(path: Path) -> float:
    return Path(path.rows[:16]).contrast


def _inside(root: Outlet, shape: tuple[int, ...], entry: bool) -> Outlet:
    """A root moved along the wire into the picture; an `entry`, to the very border."""
    steps: Floats = np.arange(-SEARCH_PX if entry else 0, _ENTRY_REACH_PX, 0.25)
    points = root.pixel + steps[:, None] * root.direction
    within = ((points >= 0) & (points <= np.array(shape[::-1]) - 1)).all(axis=1)
    return root.ahead(float(steps[within.argmax()])) if within.any() else root
