"""Frames to masks, distance maps and landmarks."""

from dataclasses import dataclass, replace

import numpy as np

from eki_guidewire.arrays import Bools, Floats, Image
from eki_guidewire.vision.background import Background
from eki_guidewire.vision.cover import find_cover
from eki_guidewire.vision.finder import FoundWire, WireFinder
from eki_guidewire.vision.grey import to_levels
from eki_guidewire.vision.hints import Hints
from eki_guidewire.vision.landmarks import Landmarks
from eki_guidewire.vision.path_finder import PathFinder
from eki_guidewire.vision.picture import Picture
from eki_guidewire.vision.scenery import Scenery
from eki_guidewire.vision.sketch import Sketch
from eki_guidewire.vision.way_ahead import clear_ahead

_SMALLEST_SIDE = 12

OTHER_VIEW = (
    "`background` was not used, as things are not where it shows them; take it again with the "
    "camera and the phantom unmoved"
)
UNDER_DISC = "the top of a tall disc may hide the tip; use lower discs, or a camera farther away"


@dataclass(frozen=True)
class Segmentation:
    """What one frame shows."""

    mask: Bools
    distance_map: Floats
    """float32 pixels to the wire: 0 on the mask, NaN where covered, +inf throughout if no wire."""
    found: bool
    landmarks: Landmarks
    centerline: Floats | None = None
    """(n, 2) pixels from the held end on, with jumps where the wire is hidden."""
    doubts: tuple[str, ...] = ()
    """What is uncertain, each with the aid that would help."""


@dataclass(frozen=True)
class Sketched:
    """A `Segmentation` whose mask and map have yet to be drawn."""

    sketch: Sketch
    landmarks: Landmarks
    centerline: Floats | None = None
    doubts: tuple[str, ...] = ()

    @property
    def found(self) -> bool:
        """Whether the frame shows a wire."""
        return bool(self.sketch.lines)


class Segmenter:
    """Segments the frames of one camera. What it keeps between them is checked in each."""

    def __init__(self, hints: Hints | None = None, finder: WireFinder | None = None) -> None:
        self._hints = hints
        self._finder = finder or PathFinder.of(hints)
        self._region = np.array(hints.region, dtype=float) if hints and hints.region else None
        self._width = hints.width if hints else 4.0
        self._shape: tuple[int, ...] = ()
        self._scenery = Scenery(hints)
        self._background: Background | None = None

    def segment(self, image: Image, finder: WireFinder | None = None) -> Segmentation:
        """Segment a grey or BGR frame of 8 or 16 bits; with a `finder`, by that one."""
        seen = self.sketch(image, finder)
        mask, distances = seen.sketch.draw()
        return Segmentation(
            mask, distances, seen.found, seen.landmarks, seen.centerline, seen.doubts
        )

    def sketch(self, image: Image, finder: WireFinder | None = None) -> Sketched:
        """`segment`, without the drawing."""
        grey, finder = to_levels(image), finder or self._finder
        if min(grey.shape) < _SMALLEST_SIDE:
            return self._nothing(grey, ())
        self._prepare(grey.shape)
        scenery = self._scenery
        scenery.follow(grey, self._width)
        if self._hints is None:
            scenery.learn_discs(grey, self._width)
        difference = self._background.subtract(grey) if self._background else None
        doubts = (OTHER_VIEW,) if self._background and difference is None else ()
        picture = Picture(image, grey, scenery.erasers, difference, self._region)
        wire = finder.find(picture)
        return self._around(picture, wire, doubts) if wire else self._nothing(grey, doubts)

    def _prepare(self, shape: tuple[int, ...]) -> None:
        if shape != self._shape:
            self._scenery = Scenery(self._hints) if self._shape else self._scenery
            self._shape, empty = shape, self._hints.background if self._hints else None
            self._background = None if empty is None else Background(empty, shape)

    def _around(self, picture: Picture, wire: FoundWire, doubts: tuple[str, ...]) -> Sketched:
        """With what covers the wire, and the landmarks."""
        lines = wire.stretches + wire.others
        if not any(((line > -0.5) & (line + 0.5 < picture.size)).all(1).any() for line in lines):
            return self._nothing(picture.grey, doubts)
        cover = find_cover(picture, wire, self._scenery.outlines)
        self._width = self._width if self._hints else wire.width
        self._scenery.settle(picture.grey, wire, cover)
        landmarks = self._scenery.landmarks(picture.grey, wire.tip_doubt)
        if self._scenery.overhangs(wire.stretches[-1][-1], wire.width, landmarks.discs):
            landmarks = replace(landmarks, tip_doubt=UNDER_DISC)
        clear = clear_ahead(picture.grey, wire.points, self._hints) if self._hints else None
        landmarks = replace(landmarks, clear_ahead=clear, line_error=wire.error)
        doubts += wire.doubts + ((landmarks.tip_doubt,) if landmarks.tip_doubt else ())
        sketch = Sketch(picture.grey.shape, lines, wire.width / 2, cover)
        return Sketched(sketch, landmarks, wire.points, doubts)

    def _nothing(self, grey: Floats, doubts: tuple[str, ...]) -> Sketched:
        return Sketched(Sketch(grey.shape), self._scenery.landmarks(grey, None), None, doubts)
