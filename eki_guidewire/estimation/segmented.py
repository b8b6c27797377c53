"""Frames on their way from pixels to the estimator."""

from dataclasses import dataclass, replace

import cv2

from eki_guidewire.arrays import Floats, Image
from eki_guidewire.errors import InputError
from eki_guidewire.estimation import status
from eki_guidewire.estimation.reading import Reading
from eki_guidewire.estimation.scene import Scene
from eki_guidewire.vision.landmarks import Landmarks
from eki_guidewire.vision.masks import MaskFinder
from eki_guidewire.vision.segmenter import Segmenter
from eki_guidewire.vision.sketch import Sketch


@dataclass(frozen=True, eq=False)
class SegmentedFrame:
    """A segmented frame. Without a distance map, `problem` is its status."""

    distance_map: Floats | None
    reading: Reading = Reading()
    source: str = ""
    landmarks: Landmarks | None = None
    problem: str = status.UNREADABLE
    doubts: tuple[str, ...] = ()
    """What the segmentation is unsure of, each with the aid that would help."""


class FrameSegmenter:
    """Segments the images of one scene, bringing them to its `image_size` if it has one."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._hints = scene.hints()
        self._segmenter = Segmenter(self._hints)

    def __call__(
        self,
        image: Image | None,
        reading: Reading = Reading(),
        source: str = "",
        mask: Image | None = None,
    ) -> SegmentedFrame:
        """Segment one image, which is None where it could not be read.

        With another segmenter's `mask` of the same view, light on the wire, that is the wire.
        """
        frame, sketch = self.sketch(image, reading, source, mask)
        return replace(frame, distance_map=sketch.draw()[1]) if sketch else frame

    def sketch(
        self, image: Image | None, reading: Reading, source: str, mask: Image | None
    ) -> tuple[SegmentedFrame, Sketch | None]:
        """The same frame without its distance map, and what that is drawn from if it has one."""
        if image is None:
            return SegmentedFrame(None, reading, source), None
        size, wanted = (image.shape[1], image.shape[0]), self._scene.camera.image_size
        if wanted and size != wanted:
            try:
                self._scene.for_image_size(size)
            except InputError:
                return SegmentedFrame(None, reading, source, problem=status.WRONG_SIZE), None
            smaller = wanted[0] < size[0]
            image = cv2.resize(
                image, wanted, interpolation=cv2.INTER_AREA if smaller else cv2.INTER_LINEAR
            )
        finder = None if mask is None else MaskFinder(mask, self._hints)
        try:
            found = self._segmenter.sketch(image, finder)
        except InputError as error:
            return SegmentedFrame(None, reading, source, doubts=(str(error),)), None
        frame = SegmentedFrame(None, reading, source, found.landmarks, doubts=found.doubts)
        return frame, found.sketch
