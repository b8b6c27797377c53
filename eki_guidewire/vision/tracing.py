"""From a first rough path to the whole wire: its sequels, its centre line and its ends."""

from dataclasses import dataclass
from typing import Literal

import cv2
import numpy as np

from eki_guidewire.arrays import Floats
from eki_guidewire.vision import sequels
from eki_guidewire.vision.bead import find_bead
from eki_guidewire.vision.centring import THIN_PX, Line, centre, outline_width, true_width
from eki_guidewire.vision.earlier import Earlier
from eki_guidewire.vision.ends import Beyond, Outlet, find_tip, heading_out, is_round
from eki_guidewire.vision.finder import FoundWire
from eki_guidewire.vision.holder import find_face
from eki_guidewire.vision.picture import Picture, Shade
from eki_guidewire.vision.polylines import resample
from eki_guidewire.vision.ridges import Path, Ridges

_MOST_SEQUELS = 8
_LEAST_CLARITY = 3.0
"""The contrast, in deviations of the noise, below which the place of the end is in doubt."""
TEXTURED = 8.0
"""The same, below which a step in the picture is too common to be taken for a cover."""
_ROUGH = 1.3
"""Times a pixel's noise. Noise alone gives the response less than half of this."""
_STILL_SHARE, _NEW_SHARE = 0.15, 0.6
"""Of what lies ahead of the tip. In between, a wall that moves may have changed it."""
_End = Literal["free", "unsure", "covered"]
_HIDDEN_PX = 10
"""A wire that shows no edge for so long is hidden there."""

FAINT = (
    "a faint line goes on beyond the end found; a picture of the same view with no wire, as "
    "`background`, would tell whether it is wire"
)
FADES = (
    "the wire fades into the noise, and may go on; give a picture of the same view with no wire "
    "as `background`, or another segmenter's masks with --masks"
)
ROUGH = (
    "the ground is so rough that a thinner wire could go on unseen; give a picture of the same "
    "view with no wire as `background`, or another segmenter's masks with --masks"
)
ALONG_EDGE = (
    "the wire ends at an outline, and may go on along it; a picture of the same view with no "
    "wire, as `background`, would tell"
)
LEAVES_REGION = "the wire reaches the edge of `region`; draw the region round the whole wire"


@dataclass(frozen=True)
class Look:
    """What the wire looks like."""

    shade: Shade
    width: float
    """Pixels."""


@dataclass(frozen=True, eq=False)
class Trace:
    """A look for the wire in one picture."""

    picture: Picture
    look: Look
    expected: float | None = None
    """The wire's width in pixels, as the scene has it."""
    beads: bool = False
    """Whether a weight may hang on the tip."""
    earlier: Earlier | None = None

    @property
    def ridges(self) -> Ridges:
        """For this look."""
        return self.picture.ridges(self.look.shade, self.look.width)

    def extend(self, path: Path, known: Path | None = None) -> tuple[list[Path], str | None]:
        """A path and its sequels, one for each stretch in view, and any doubt about the end.

        They do not run along what is `known` to be wire already.
        """
        paths, doubt = self._with_sequels(path, known)
        last, ridges = paths[-1], self.ridges
        if self.picture.window or last.contrast >= TEXTURED * ridges.noise:
            return paths, doubt
        more = sequels.through_clutter(ridges, last)
        if more is None or self._is_scenery(Path(more.rows[len(last) :])):
            return paths, doubt
        return [*paths[:-1], more], doubt or ROUGH

    def _with_sequels(self, path: Path, known: Path | None) -> tuple[list[Path], str | None]:
        paths, ridges, picture = [path], self.ridges, self.picture
        first = Path(path.rows[:24]).contrast
        for _ in range(_MOST_SEQUELS):
            path = paths[-1]
            if len(path) < 3 or self._margin(path.points[-1]) < 1.5 * ridges.step:
                break
            if self._bead(path):
                break
            # In a window the wire was plain a frame ago, so an end as clear as ever is its own.
            if not picture.window or path.last(12).rows[:-1, 3].min() < 0.85 * first:
                if self.earlier and (short := sequels.short_of_scenery(path, self.earlier)):
                    return [*paths[:-1], short], None
                rough = path.contrast < TEXTURED * ridges.noise
                if rough and (short := sequels.short_of_band(ridges, path)) is not None:
                    return [*paths[:-1], short], ALONG_EDGE
                if (short := sequels.short_of_outline(ridges, path)) is not None:
                    return [*paths[:-1], short], ALONG_EDGE
            paths[-1] = path = sequels.with_curl(ridges, path) or path
            taken = path.after(known)
            more = sequels.fainter(ridges, path, taken, self._is_scenery)
            if not (more and more.sure) and path.contrast < TEXTURED * ridges.noise:
                local = ridges.near(path.end[:2])
                if local.floor < 0.9 * ridges.floor:
                    more = sequels.fainter(local, path, taken, self._is_scenery) or more
            if more and more.sure:
                paths[-1] = path.then(more.path)
                continue
            if picture.window:
                return paths, FAINT if more else None
            far = sequels.beyond_gap(ridges, path, taken, picture, self._runs_into_something)
            if far is None or self._was_there(far):
                return paths, FAINT if more else None
            paths, known = [*paths, far], taken
        return paths, None

    def line(self, path: Path, head: float = 0.0, tail: float = 0.0) -> Line:
        """A path's centre line, but for so many pixels at its start and its end."""
        points = resample(path.points, 1.0)
        spare = max(len(points) - 4, 0) / max(head + tail, 1)
        head, tail = (min(spare, 1) * cut for cut in (head, tail))
        points = points[round(head) : len(points) - round(tail)]
        clarity = max(path.contrast / self.ridges.noise, 1.0)
        picture, shade = self.picture, self.look.shade
        removed = picture.removed(shade) if clarity > TEXTURED else None
        return centre(picture.plain(shade), points, self.look.width, clarity, removed)

    def measure(
        self,
        paths: list[Path],
        root: Outlet | None,
        at_face: bool,
        doubt: str | None,
        exact: bool = False,
    ) -> FoundWire:
        """The wire along paths from the held end. Without a `root`, that end is like any other.

        An `exact` root is not measured again.
        """
        cut = self.look.width / 2 + 0.5 * self.ridges.step + 1.5
        if bead := self._bead(paths[-1]):
            outside = np.hypot(*(paths[-1].points - bead[0]).T) > bead[1]
            count = len(outside) if outside.all() else max(int(outside.argmin()), 2)
            paths = [*paths[:-1], Path(paths[-1].rows[:count])]
        lines = [
            self.line(path, cut if i or root is None else 2.5 * at_face, cut)
            for i, path in enumerate(paths)
        ]
        longest = max(lines, key=lambda line: len(line.points))
        width = true_width(longest.width, self.expected)
        if width != self.expected and width > 2 * THIN_PX:
            width = outline_width(self.picture.plain(self.look.shade), longest)
        stretches, blocked = [], []
        for i, line in enumerate(lines):
            begins: _End = "free"
            ends: _End = "free"
            if i == 0 and root is not None:
                back = heading_out(line.points[::-1], 14 + 3 * width)
                beside = back.ahead(float((root.pixel - back.pixel) @ back.direction))
                start = Outlet(root.pixel if exact else beside.pixel, back.direction)
                root, face = Outlet(start.pixel, -back.direction), None
                if at_face and not exact:
                    face = find_face(self.picture.grey, root, width, self.picture.noise())
                if face and np.hypot(*(face.pixel - root.pixel)) < 3:
                    root, start = face, Outlet(face.pixel, back.direction)
            else:
                start, begins = self._end(
                    line.reversed(), width, cut, i == 0 and self.expected is None
                )
            if bead and i == len(lines) - 1:
                end = heading_out(line.points, 20 + 3 * width)
                end = end.ahead(float((bead[0] - end.pixel) @ end.direction))
            else:
                end, ends = self._end(line, width, cut, i == len(lines) - 1)
            if ends == "covered" and paths[i].contrast < TEXTURED * self.ridges.noise:
                ends = "unsure"  # bone, say, and no hand
            doubt = doubt or (ALONG_EDGE if ends == "unsure" else None)
            blocked += [start] * (begins == "covered") + [end] * (ends == "covered")
            stretches += _in_view(line, start, end)
        if doubt is None and paths[-1].last(12).contrast < _LEAST_CLARITY * self.ridges.noise:
            doubt = FADES
        # Unlike noise, a rough ground hides a thinner wire however long that is.
        noise = self.ridges.noise
        weak = doubt is None and paths[-1].weakest < TEXTURED * noise
        if weak and noise > _ROUGH * self.picture.noise():
            doubt = ROUGH
        if self._leaves_region(stretches[-1][-1]):
            doubt = LEAVES_REGION
        return FoundWire(
            stretches, width, root, at_face, tuple(blocked), doubt, error=longest.error
        )

    def _end(self, line: Line, width: float, cut: float, last: bool) -> tuple[Outlet, _End]:
        """The end beyond a line that was `cut` short, and what it is."""
        plain = self.picture.plain(self.look.shade)
        rough = heading_out(line.points, 8 + 2 * width)
        reach = cut + self.ridges.step + 2
        if border := self._exit(plain, rough, width):
            return border, "free"
        tip = find_tip(plain, line, width, reach)
        beyond = Beyond.of(
            self.picture.layers(self.look.shade), tip, line.points, line.widths[-1] / 2
        )
        if last and (cap := beyond.cap()):
            return tip.ahead(cap), "free"
        if not beyond.is_blocked(self.ridges.noise):
            return tip, "free"
        if not last:
            return tip, "covered"
        changed = self.earlier.changed(self.picture.grey, tip, width) if self.earlier else np.nan
        if changed < _STILL_SHARE:
            return tip, "free" if is_round(plain, tip, line) else "unsure"
        if changed > _NEW_SHARE or not is_round(plain, tip, line, slack=0.11):
            return tip, "covered"
        return tip, "free"

    def _exit(self, plain: Floats, end: Outlet, width: float) -> Outlet | None:
        """Where the wire leaves the picture, if it goes straight on from an end near the border."""
        if self._margin(end.pixel) > 2 * width + 10:
            return None
        ahead: Floats = np.arange(0, 12 * width + 20, 0.5)
        outside = np.array([self._margin(end.ahead(step).pixel) < 0 for step in ahead])
        ahead = ahead[: max(int(outside.argmax()), 1)]
        levels = end.around(plain, ahead, np.array([0.0, -width - 3, width + 3]))
        depth = levels[:, 1:].max(axis=1) - levels[:, 0]
        goes_on = outside.any() and depth.min() > 0.35 * depth[0]
        return end.ahead(float(ahead[-1])) if goes_on else None

    def _bead(self, path: Path) -> tuple[Floats, float] | None:
        plain = self.picture.plain(self.look.shade)
        return find_bead(plain, path, self.look.width) if self.beads else None

    def _runs_into_something(self, path: Path) -> bool:
        x, y, heading = path.end
        end = Outlet(np.array([x, y]), np.array([np.cos(heading), np.sin(heading)]))
        layers = self.picture.layers(self.look.shade)
        return Beyond.of(layers, end, path.points, self.look.width / 2 + 0.5).is_blocked(
            self.ridges.noise
        )

    def _is_scenery(self, line: Path) -> bool:
        return self._was_there(line) or self.picture.is_scenery(line.points)

    def _was_there(self, line: Path) -> bool:
        return self.earlier is not None and bool(self.earlier.had(line).mean() > 0.6)

    def _margin(self, pixel: Floats) -> float:
        """Pixels to the picture's border."""
        rows, columns = self.picture.grey.shape
        return float(min(pixel[0], pixel[1], columns - 1 - pixel[0], rows - 1 - pixel[1]))

    def _leaves_region(self, pixel: Floats) -> bool:
        region, near = self.picture.region, self.look.width + 2 * self.ridges.step
        if region is None or self._margin(pixel) < near:
            return False
        return cv2.pointPolygonTest(region.astype(np.float32), pixel.tolist(), True) < near


def _in_view(line: Line, start: Outlet, end: Outlet) -> list[Floats]:
    """The line from one end to the other, parted where it shows no edge."""
    points, count = line.points, len(line.points)
    spacing = np.hypot(*(points[1] - points[0])) + 1e-9
    inward = points[min(5, count - 1)] - points[0]
    kept = np.ones(count, bool)
    kept[:12] = (points[:12] - start.pixel) @ inward > 0.3 * np.hypot(*inward)
    kept[-12:] &= (end.pixel - points[-12:]) @ end.direction > 0.3
    points = np.concatenate([start.pixel[None], points.compress(kept, axis=0), end.pixel[None]])
    if line.seen.all():
        return [points]
    seen = np.flatnonzero(np.concatenate([[True], line.seen[kept], [True]]))
    breaks = np.flatnonzero(np.diff(seen) * spacing > _HIDDEN_PX + line.width)
    firsts, lasts = np.append(0, seen[breaks + 1]), np.append(seen[breaks], len(points) - 1)
    parts = [points[a : b + 1] for a, b in zip(firsts, lasts, strict=True) if b > a]
    return parts or [points]
