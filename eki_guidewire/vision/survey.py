"""Finding the holder and the discs when no scene says where they are."""

from dataclasses import dataclass

import cv2
import numpy as np

from eki_guidewire.arrays import Floats, Image
from eki_guidewire.errors import InputError
from eki_guidewire.vision.background import Background
from eki_guidewire.vision.camera import Camera
from eki_guidewire.vision.discs import find_discs
from eki_guidewire.vision.ends import Outlet
from eki_guidewire.vision.grey import to_levels
from eki_guidewire.vision.hints import Hints, at_border
from eki_guidewire.vision.landmarks import Disc
from eki_guidewire.vision.lumen import find_lumen
from eki_guidewire.vision.path_finder import from_point
from eki_guidewire.vision.perspective import feet
from eki_guidewire.vision.picture import Picture
from eki_guidewire.vision.roaming import roam

_MOVED = (
    "things are not where the --empty picture shows them; unless the walls move, take it again "
    "with the camera and the phantom unmoved"
)
_BEHIND = (
    "the wire hardly shows before something hides it, and that may be its holder; say where it "
    "leaves the holder with `init --clamp`"
)


@dataclass(frozen=True)
class Survey:
    """The fixed things in one picture."""

    outlet: Outlet
    discs: tuple[Disc, ...]
    width: float
    """Of the wire, in pixels."""
    out_of_round: float
    """How much longer than wide the discs typically are in the plane: 0 for circles."""
    middle: Floats
    """The mean pixel of the wire."""
    doubts: tuple[str, ...] = ()
    """What is uncertain, each with the aid that would help."""
    lumen: Image | None = None
    """The mask of the vessel that the empty view shows, if it shows one."""

    def hints(self, camera: Camera, diameter: float) -> Hints:
        """For a wire of this diameter in metres."""
        (column, row), direction = self.outlet.pixel.tolist(), self.outlet.direction
        x, y = camera.to_plane(self.outlet.pixel + direction) - camera.to_plane(self.outlet.pixel)
        return Hints(camera, (column, row), float(np.arctan2(y, x)), diameter, self.discs)


def survey(
    image: Image,
    camera: Camera,
    clamp: Floats | None = None,
    diameter: float | None = None,
    empty: Image | None = None,
) -> Survey:
    """Find the holder, near the pixel `clamp` if given, and the discs. Raises InputError.

    The wire's `diameter` in metres, and the `empty` view, help to tell it from other lines.
    """
    grey = to_levels(image)
    where = np.array(grey.shape[::-1]) / 2 if clamp is None else clamp
    width = diameter / camera.metres_per_pixel(where) if diameter else None
    difference = None if empty is None else Background(empty, grey.shape).subtract(grey)
    moved = (_MOVED,) if empty is not None and difference is None else ()
    discs = [fit for _, fit in find_discs(grey, camera, min(width or 4.0, 30.0), [])]
    picture = Picture(image, grey, [fit.eraser for fit in discs], difference)
    if clamp is not None:
        wire = from_point(picture, clamp, width)
    else:
        found = roam(picture, None, width, beads=True, strict=False)
        wire = found[0] if found else None
    if wire is None and clamp is not None:
        raise InputError(
            f"no wire was found at --clamp {clamp[0]:g} {clamp[1]:g}; give the column and row "
            "where it leaves its holder, or a picture of the same view with no wire as --empty"
        )
    if wire is None:
        raise InputError(
            "no wire was found in the picture; feed out 2 cm or more, say where it leaves its "
            "holder with --clamp, or give a picture of the same view with no wire as --empty"
        )
    if wire.root is None:
        places = " and ".join(f"{x:.0f} {y:.0f}" for x, y in wire.points[[0, -1]])
        raise InputError(
            f"no holder was found at the wire's ends ({places}); "
            "say where the wire is held with --clamp COLUMN ROW"
        )
    hidden = (_BEHIND,) if clamp is None and _starts_hidden(wire.stretches) else ()
    # A bead on the tip is round too.
    discs = [f for f in discs if not _holds(f.disc(), camera.to_plane(wire.points[-1]))]
    stretch = [2 * np.hypot(*p[3:]) / p[2] for fit in discs if len(p := fit.parameters) == 5]
    if len(stretch) < len(discs):
        stretch = []  # tall discs show their sides, which says nothing of a tilt
    lumen = None
    if empty is not None and not discs:
        levels = np.asarray(cv2.resize(to_levels(empty), picture.size), np.float32)
        held = None if at_border(tuple(wire.root.pixel), picture.size) else wire.root
        lumen = find_lumen(levels, wire.points, wire.width, held)
    return Survey(
        wire.root,
        tuple(filter(None, feet(discs, None, camera, grey.shape))),
        wire.width,
        float(np.median(stretch or [0])),
        wire.points.mean(axis=0),
        moved + hidden + wire.doubts + ((wire.tip_doubt,) if wire.tip_doubt else ()),
        lumen,
    )


def _starts_hidden(stretches: list[Floats]) -> bool:
    """Whether the first piece of the wire is shorter than the gap after it."""
    if len(stretches) < 2:
        return False
    start, end = stretches[0][[0, -1]]
    return bool(np.hypot(*(end - start)) < np.hypot(*(stretches[1][0] - end)))


def _holds(disc: Disc, point: Floats) -> bool:
    return bool(np.hypot(*(point - (disc.x, disc.y))) < 0.7 * disc.radius)
