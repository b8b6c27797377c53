"""The ``segmentation`` node: frames to masks, distance maps and landmarks."""

import sys
import time
from collections import deque

import numpy as np
from cv_bridge import CvBridge
from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import CompressedImage, Image
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from eki_guidewire import arrays
from eki_guidewire.errors import InputError
from eki_guidewire.estimation.scene import Scene
from eki_guidewire.io.images import square_pixels
from eki_guidewire.io.pixels import picture_from_message
from eki_guidewire.io.scene_file import read_scene
from eki_guidewire.nodes.support.awaited_scene import declare_scene
from eki_guidewire.nodes.support.common import ERROR, OK, WARN, BaseNode, seconds, spin
from eki_guidewire.nodes.support.frame_publisher import IMAGE_QUEUE
from eki_guidewire.nodes.support.maps import MapPublisher
from eki_guidewire.nodes.support.on_demand import OnDemand
from eki_guidewire.nodes.support.scene_view import SceneView, Size, landmarks_message
from eki_guidewire.nodes.support.subscriptions import (
    LATCHED,
    REFRESH_PERIOD,
    TRANSPORTS,
    HeldFrames,
    ImageSubscription,
    MatchedSubscription,
    mute_words,
)
from eki_guidewire.vision.hints import Hints
from eki_guidewire.vision.masks import MaskFinder
from eki_guidewire.vision.segmenter import Segmenter, Sketched
from eki_guidewire.vision.sketch import Sketch
from eki_guidewire.vision.warm_up import warm_up

_SILENCE = 5.0  # seconds without a frame after which the node says so
_KEPT_FRAMES = 30  # while they wait for their masks, which a network may take a second to make


class SegmentationNode(BaseNode):
    """Works on the newest frame, and only while an output has a subscriber.

    While ``mask_in`` has a publisher, its masks are the wire, and the frames give the landmarks.
    """

    def __init__(self) -> None:
        super().__init__("segmentation")
        path = declare_scene(self, "scene.yaml; without it, the wire is looked for anywhere")
        transport = self.text("transport", "auto", "which form of image_raw to take", TRANSPORTS)
        scene = read_scene(path) if path else None
        warm_up()
        self._aspect = scene.camera.pixel_aspect if scene else None
        self._view = SceneView(scene) if scene else None
        self._scene: Scene | None = None
        self._hints: Hints | None = None
        self._segmenter = Segmenter()
        self._unmasked: deque[Image | CompressedImage] = deque(maxlen=_KEPT_FRAMES)
        self._frames, self._last_frame = 0, -np.inf
        self._bridge = CvBridge()
        self._map = MapPublisher(self)
        self._mask = self.create_publisher(Image, "mask", IMAGE_QUEUE)
        self._landmarks = self.create_publisher(DiagnosticArray, "landmarks", LATCHED)
        self.create_service(Trigger, "~/reset", self._on_reset)
        self._on_demand = OnDemand(self.context)
        self._info = self._view.subscribe(self, self._on_demand) if self._view else []
        on_frame, on_mask = (
            HeldFrames(self, self._info, callback, self._on_demand.take)
            for callback in (self._on_frame, self._on_mask)
        )
        frames = ImageSubscription(self, transport, on_frame)
        self._masks = MatchedSubscription(self, Image, "mask_in", on_mask)
        self._inputs: list[MatchedSubscription | ImageSubscription]
        self._inputs = [*self._info, frames, self._masks]
        self._refresh()
        self.every(REFRESH_PERIOD, self._refresh)

    def _refresh(self) -> None:
        self._on_demand.take()
        for subscription in self._inputs:
            subscription.refresh()
        self._map.refresh()
        self.announce_connections(readers=self._map.readers)
        if time.monotonic() - self._last_frame > _SILENCE:
            what = "masks on mask_in" if self._masks.published else "frames on image_raw"
            self.report(WARN, f"waiting for {what}")

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._scene, self._segmenter = None, Segmenter()
        response.success, response.message = True, "the holder and the discs will be found anew"
        return response

    def _on_frame(self, message: Image | CompressedImage) -> None:
        if self._masks.published:
            self._unmasked.append(message)
        else:
            self._unmasked.clear()
            self._process(message, message.header, None)

    def _on_mask(self, mask: Image) -> None:
        stamp = seconds(mask.header.stamp)
        frame = min(
            self._unmasked, key=lambda m: abs(seconds(m.header.stamp) - stamp), default=None
        )
        self._process(frame, mask.header, mask)

    def _process(
        self, frame: Image | CompressedImage | None, header: Header, masked: Image | None
    ) -> None:
        self._last_frame = time.monotonic()
        others = (p.get_subscription_count() for p in (self._mask, self._landmarks))
        if not (self._map.readers or any(others)):
            self.report(OK, "waiting for a subscriber")
            return
        try:
            mask = None if masked is None else self._decode(masked)
            # With no camera, a blank frame shows no landmarks.
            image = np.zeros_like(mask) if frame is None else self._decode(frame)
        except InputError as error:
            self.report(WARN, f"skipped a frame: {error}")
            return
        try:
            self._segment(image, mask, header)
        except InputError as error:
            # An empty map lets the estimator, and through it the guard, know at once.
            self._map.publish(Sketch(image.shape[:2]), header)
            self.report(ERROR, str(error))

    def _decode(self, message: Image | CompressedImage) -> arrays.Image:
        return square_pixels(picture_from_message(message, grey=True), self._aspect)

    def _segment(self, image: arrays.Image, mask: arrays.Image | None, header: Header) -> None:
        size = (image.shape[1], image.shape[0])
        if self._view and (scene := self._view.scene_for(size)) is not self._scene:
            self._scene, self._hints = scene, scene.hints()
            self._segmenter = Segmenter(self._hints)
        finder = None if mask is None else MaskFinder(mask, self._hints)
        seen = self._segmenter.sketch(image, finder)
        self._publish(seen, size, header)
        self._frames += 1
        level, words = (OK, "the wire is in view") if seen.found else (WARN, "no wire is in view")
        if seen.doubts:
            level, words = WARN, f"{words}, but {seen.doubts[0]}"
        if missing := mute_words(self._info):
            level, words = WARN, words + missing
        milliseconds = round((time.monotonic() - self._last_frame) * 1e3, 1)
        self.report(level, words, frames=self._frames, milliseconds=milliseconds)

    def _publish(self, seen: Sketched, size: Size, header: Header) -> None:
        self._map.publish(seen.sketch, header)
        # After every map, so that they are made while the estimator draws it; it waits for them.
        self._landmarks.publish(landmarks_message(seen.landmarks, size, header, self._view))
        if self._mask.get_subscription_count():
            mask = self._bridge.cv2_to_imgmsg(seen.sketch.draw()[0] * np.uint8(255), "mono8")
            mask.header = header
            self._mask.publish(mask)


def main() -> int:
    """Run the node."""
    return spin(SegmentationNode, images=True)


if __name__ == "__main__":
    sys.exit(main())
