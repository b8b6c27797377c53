"""Publishes the frames of an image, a folder, a video or a bag, at their pace."""

import itertools
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from builtin_interfaces.msg import Time

from eki_guidewire.arrays import Ints
from eki_guidewire.errors import InputError
from eki_guidewire.estimation.scene import Lens
from eki_guidewire.io.agreement import check_lens
from eki_guidewire.io.folder import find_beside
from eki_guidewire.io.scene_file import SCENE_NAME, read_scene
from eki_guidewire.io.source import Frame, Source, open_source
from eki_guidewire.io.stated import stated_in
from eki_guidewire.nodes.support.common import OK, WARN, BaseNode
from eki_guidewire.nodes.support.downstream import Downstream
from eki_guidewire.nodes.support.frame_publisher import FramePublisher, ReadingPublisher
from eki_guidewire.nodes.support.worker import Worker

UNTIMED_GAP = 0.2
"""Seconds between frames that have no times."""
_SETTLE = 0.5  # seconds for which the graph must be ready, since discovery comes in pieces
_POLL = 0.002
_JPEG = (".jpg", ".jpeg")


def declare_source(node: BaseNode, path: str) -> Source:
    """Open an INPUT with the parameters ``frames``, ``topic`` and ``scene``.

    Where the scene states a pixel aspect the frames keep their stored pixels, because
    ``segmentation`` applies it, as it does to a live camera's.
    """
    frames = node.text("frames", "", "a frames table; by default frames.csv beside the input")
    topic = node.text("topic", "", "the image topic, where a bag holds several cameras")
    named = node.text("scene", "", "the scene that the other nodes have; by default the input's")
    source = open_source(path, frames=frames or None, topic=topic or None, scene=named or None)
    scene = Path(named).expanduser() if named else find_beside(source.folder, SCENE_NAME)
    if source.lens_problem:
        check_lens(read_scene(scene) if scene else None, source)
    if scene and (source.rig or any(row.axial is not None for row in source.readings)):
        source = _aligned(source, scene)
    if stated_in(scene).pixel_aspect:
        source = replace(source, pixel_aspect=1.0)
    for note in source.notes:
        node.get_logger().warning(note)
    return source


def _aligned(source: Source, scene_path: Path) -> Source:
    """With the drive's sign and clock put right from the first frame on, as in ``track``."""
    # Imported here, since they load the kernels, which a camera otherwise has no use for.
    from eki_guidewire.estimation import FrameSegmenter, SegmentedFrame
    from eki_guidewire.io.aligned import aligned

    try:
        scene = read_scene(scene_path).with_lens(source.lens)
        first = next((f.image for f in source if f.image is not None), None)
        scene = scene if first is None else scene.for_image_size((first.shape[1], first.shape[0]))
    except InputError:
        return source  # The nodes that depend on the scene say what is wrong with it.

    def segmented(some: Ints) -> Iterator[SegmentedFrame]:
        segment = FrameSegmenter(scene)
        return (segment(frame.image, frame.reading) for frame in source.select(some, grey=True))

    return aligned(source, scene, segmented)


def _plain_jpeg(source: Source, index: int) -> bytes | None:
    """A frame's file, if that is a JPEG which any reader shows as we do, and tells nothing else."""
    files = source.files
    if not files or source.pixel_aspect != 1 or files[index].suffix.lower() not in _JPEG:
        return None
    try:
        data = files[index].read_bytes()
    except OSError:
        return None
    # A JFIF segment and then the tables: no Exif, with its orientation and its place.
    return data if data[:4] + data[20:22] == b"\xff\xd8\xff\xe0\xff\xdb" else None


class Playback:
    """Sends each frame with the time of sending as its stamp.

    `rate` is frames a second, or 0 for the recorded pace times `speed`.
    """

    def __init__(
        self,
        node: BaseNode,
        source: Source,
        lens: Lens | None,
        *,
        rate: float = 0.0,
        speed: float = 1.0,
        needs_estimator: bool = False,
        repeat_single: bool = False,
    ) -> None:
        self._node, self._source, self._rate, self._speed = node, source, rate, speed
        self._repeat = repeat_single and len(source) == 1
        self._loop = node.flag("loop", False, "start again after the last frame")
        self._wait = node.flag("wait", True, "send nothing while a subscriber is not ready")
        self._lockstep = node.flag("lockstep", True, "slow down for an estimator that is behind")
        self._frames = FramePublisher(node, lens or source.lens)
        self._readings = ReadingPublisher(node, source.readings)
        self._downstream = Downstream(node, self._frames.images, needs_estimator)
        self._sent = self._skipped = 0
        self._due = 0.0
        self.worker = Worker(node, self._play)

    def stamp(self, index: int, frame: Frame) -> Time:
        """The stamp of a frame that is about to be sent."""
        return self._node.get_clock().now().to_msg()

    def finish(self) -> None:
        """Called after the estimator has answered the last frame."""
        self._node.report(OK, "finished")

    def _play(self) -> None:
        previous = None
        for index, frame in self._sequence():
            if frame.image is None:
                self._skip(frame)
                continue
            if self._wait and not self._repeat and not self._await_downstream(previous is None):
                return
            jpeg = _plain_jpeg(self._source, index)
            if not self._await_turn(self._gap(previous, frame)):
                return
            stamp = self.stamp(index, frame)
            self._downstream.expect_answer(stamp)
            self._readings.publish(frame.reading, stamp)
            self._frames.publish(frame.image, stamp, jpeg)
            self._sent += 1
            self._node.report(OK, "publishing", frames=self._sent, unreadable=self._skipped)
            previous = frame
        if self._wait_while(self._downstream.is_working):
            self.finish()

    def _sequence(self) -> Iterator[tuple[int, Frame]]:
        if self._repeat:
            yield from itertools.repeat((0, next(iter(self._source))))
        yield from enumerate(self._source)
        while self._loop:
            yield from enumerate(self._source)

    def _skip(self, frame: Frame) -> None:
        self._skipped += 1
        if not self._sent and self._skipped == len(self._source):
            raise InputError(f"no frame is readable: {frame.problem}")
        self._node.report(WARN, f"skipped a frame: {frame.problem}", unreadable=self._skipped)

    def _gap(self, previous: Frame | None, frame: Frame) -> float:
        if previous is None:
            return 0.0
        if self._rate:
            return 1 / self._rate
        before, now = previous.reading.time, frame.reading.time
        if before is None or now is None or now <= before:
            return UNTIMED_GAP / self._speed
        return (now - before) / self._speed

    def _await_downstream(self, first: bool) -> bool:
        ready_at = time.monotonic() + first * _SETTLE
        while (missing := self._downstream.missing()) or time.monotonic() < ready_at:
            if missing:
                self._node.report(WARN, f"waiting for {missing}")
                ready_at = time.monotonic() + _SETTLE
            if self.worker.stopping.wait(0.1):
                return False
        return True

    def _await_turn(self, gap: float) -> bool:
        if self._lockstep and not self._repeat:
            self._wait_while(self._downstream.is_working)
        # Time that was lost is not made up with a burst.
        self._due = max(self._due + gap, time.monotonic())
        return not self.worker.stopping.wait(self._due - time.monotonic())

    def _wait_while(self, condition: Callable[[], bool]) -> bool:
        while condition() and not self.worker.stopping.wait(_POLL):
            pass
        return not self.worker.stopping.is_set()
