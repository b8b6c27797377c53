"""Which end of a wire is held, when no scene says so."""

from dataclasses import dataclass

import numpy as np

from eki_guidewire.vision.bead import find_bead
from eki_guidewire.vision.centring import strip
from eki_guidewire.vision.ends import Beyond, Outlet, find_tip, heading_out, is_round
from eki_guidewire.vision.grey import sample
from eki_guidewire.vision.holder import find_face
from eki_guidewire.vision.likeness import PLAINLY_WIRE, likeness
from eki_guidewire.vision.ridges import Path
from eki_guidewire.vision.tracing import TEXTURED, Trace

LIKELY = 1.0
"""The score of an end that runs into something larger than the wire."""
_AT_BORDER = 2.5
_AT_FACE = 3.0
"""For a face that stands out as much as the wire does."""


@dataclass(frozen=True)
class Hold:
    """One end of a path, taken as the held one."""

    score: float
    """0 for an end that is plainly free."""
    root: Outlet
    at_face: bool = False

    @property
    def at_border(self) -> bool:
        """Whether the wire leaves the picture here."""
        return self.score == _AT_BORDER and not self.at_face


def hold(trace: Trace, path: Path, least_bulk: float = 0.0) -> Hold:
    """What holds the wire at the end of a path; `least_bulk` is known to lie beyond it."""
    picture, width = trace.picture, trace.look.width
    plain = picture.plain(trace.look.shade)
    cut = width / 2 + trace.ridges.step / 2 + 1.5
    line = trace.line(path.last(30), 0, cut)
    end = heading_out(line.points, 8 + 2 * width).ahead(cut)
    root = Outlet(end.pixel, -end.direction)
    last = np.array(picture.grey.shape[::-1]) - 1
    outside = end.ahead(trace.ridges.step + 2).pixel
    if np.minimum(outside, last - outside).min() < 0:
        return Hold(_AT_BORDER, Outlet(np.clip(outside, 0, last), root.direction))
    if find_bead(plain, path, width) or picture.is_scenery(end.ahead(width).pixel[None]):
        return Hold(0.0, root)
    layers = picture.with_background.layers(trace.look.shade)
    bulk = Beyond.of(layers, end, line.points, line.width / 2).bulk()
    bulk = max(bulk, least_bulk)
    face = find_face(picture.grey, root, width, picture.noise())
    if not bulk:
        return Hold(0.0, root)
    tip = find_tip(plain, line, width, cut + trace.ridges.step + 2)
    if face is None:
        edge = tip.ahead(line.width / 2)
        return Hold(LIKELY + min(bulk, 1.0) / 2, Outlet(edge.pixel, root.direction))
    sure = 0.2 if is_round(plain, tip, line) else min(1.5 * bulk, 1.0)
    if path.contrast < TEXTURED * trace.ridges.noise:
        sure = min(sure, 0.5)  # a rough ground is full of edges
    if sure == 1:
        # Of two clear faces the flatter is the holder's, and the other a hand's.
        outer = find_face(picture.grey, face, width + 14, picture.noise())
        sure -= 0.1 * min(float(np.hypot(*(outer.pixel - face.pixel))) if outer else 0.3, 1.0)
    return Hold(LIKELY + sure * (_AT_FACE - LIKELY), face, True)


def short_of_sheath(trace: Trace, path: Path) -> Path:
    """A path without its last part if that is a sheath or a nozzle: far wider than the wire."""
    normals = np.column_stack([-np.sin(path.rows[:, 2]), np.cos(path.rows[:, 2])])
    across = (trace.look.width / 2 + 2.2) * np.array([0, -1, 1])
    levels = sample(trace.picture.plain(trace.look.shade), strip(path.points, normals, across))
    wide = levels[:, 1:].mean(axis=1) - levels[:, 0] < 0.35 * path.rows[:, 3]
    return path.short_of(wide, 5) or path


def short_of_holder(trace: Trace, path: Path, contrast: float) -> Path:
    """A path without its last part if that runs on over the holder of a wire of `contrast`.

    There it is weaker than the wire and uneven, whereas a thinner wire would be even.
    """
    if (short := path.short_of(path.rows[:, 3] < 0.75 * contrast, 3)) is None:
        return path
    rest = Path(path.rows[len(short) :])
    if rest.length > 20 and likeness(trace, rest, trace.line(rest)) > PLAINLY_WIRE:
        return path
    return short
