"""The segmented frames that `fit` and `track` take in."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from eki_guidewire.arrays import Ints
from eki_guidewire.cli import options
from eki_guidewire.cli.forked import Forked
from eki_guidewire.errors import InputError
from eki_guidewire.estimation import FrameSegmenter, Scene, SegmentedFrame
from eki_guidewire.io.frames import Frame, Source
from eki_guidewire.io.images import read_image
from eki_guidewire.io.masks import find_masks
from eki_guidewire.vision.sketch import Sketch

_AHEAD_PIXELS = 25_000_000
"""Of larger frames, only one is held at a time."""
_AHEAD = 2
"""Frames, so that one which is searched whole does not keep the tracker waiting."""
_BYTES_PER_PIXEL = 4  # of a deep frame and its mask
_USUAL = 0.25
"""Share of the frames from which a doubt concerns the whole run."""


class Feed:
    """`scene` is in the pixels of the frames. `masks` is a folder of another segmenter's.

    Unless the maps are to be `whole`, they are drawn only near the wire.
    """

    def __init__(self, source: Source, scene: Scene, masks: Path | None, whole: bool) -> None:
        self._source, self._scene, self._whole = source, scene, whole
        self._masks = find_masks(masks, source.names) if masks else None
        self._doubts: Counter[str] = Counter()
        self._bad_masks: list[str] = []

    def sample(self, indices: Ints) -> Iterator[SegmentedFrame]:
        """The frames at these rising indices."""
        frames = self._source.select(indices, grey=True)
        return self._segmented(FrameSegmenter(self._scene).sketch, indices, frames, [])

    def all(self, source: Source, label: str) -> Iterator[SegmentedFrame]:
        """Every frame, with the readings of `source`, under a progress bar."""
        frames = options.each_frame(source, label)
        columns, rows = self._scene.camera.image_size or (0, 0)
        segment = Forked(FrameSegmenter(self._scene).sketch, columns * rows * _BYTES_PER_PIXEL)
        segmented = self._segmented(segment, range(len(source)), frames, self._bad_masks)
        # Reading DICOM silences warnings that quote the header, which is not safe across threads.
        alone = columns * rows > _AHEAD_PIXELS or source.scale is not None
        with closing(segment):
            for frame in segmented if alone else _ahead(segmented, segment.fork):
                self._doubts.update(frame.doubts)
                yield frame

    def notes(self) -> list[str]:
        """What the segmentation doubted in many of the frames so far, and which masks failed."""
        count, bad = len(self._source), self._bad_masks
        usual = (pair for pair in self._doubts.most_common() if pair[1] >= _USUAL * count)
        notes = [f"in {times} of {count} frames, {doubt}" for doubt, times in usual]
        return notes + [f"{len(bad)} of {count} frames have no mask: {why}" for why in bad[:1]]

    def _segmented(
        self,
        segment: Callable[..., tuple[SegmentedFrame, Sketch | None]],
        indices: Iterable[int],
        frames: Iterable[Frame],
        bad_masks: list[str],
    ) -> Iterator[SegmentedFrame]:
        for frame, index in zip(frames, indices, strict=True):
            image, mask = frame.image, None
            if self._masks and image is not None:
                try:
                    mask = read_image(self._masks[index], grey=True)
                except InputError as error:
                    bad_masks.append(str(error))
                    image = None
            seen, sketch = segment(image, frame.reading, frame.source, mask)
            if sketch:
                distances = sketch.draw()[1] if self._whole else sketch.draw_near()
                seen = replace(seen, distance_map=distances)
            yield seen


def _ahead(frames: Iterator[SegmentedFrame], fork: Callable[[], None]) -> Iterator[SegmentedFrame]:
    """The same frames, each made on another core while the caller works on the one before."""
    frame = next(frames, None)  # here, so that Ctrl-C need not wait for kernels to compile
    fork()
    with ThreadPoolExecutor(1, "reading") as pool:
        coming = deque(pool.submit(next, frames, None) for _ in range(_AHEAD - 1))
        while frame is not None:
            coming.append(pool.submit(next, frames, None))
            yield frame
            frame = coming.popleft().result()
