"""The scene as the present camera sees it, and the landmarks that are measured in it."""

import contextlib
import json
from collections import deque
from typing import Any

from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from pydantic import TypeAdapter
from rclpy.node import Node
from sensor_msgs.msg import CameraInfo
from std_msgs.msg import Header

from eki_guidewire.errors import InputError
from eki_guidewire.estimation.scene import Lens, Scene
from eki_guidewire.io.camera_info import lens_from_message
from eki_guidewire.nodes.support.common import seconds
from eki_guidewire.nodes.support.on_demand import OnDemand
from eki_guidewire.nodes.support.subscriptions import MatchedSubscription
from eki_guidewire.vision.landmarks import Landmarks

Size = tuple[int, int]
_LANDMARKS = TypeAdapter(Landmarks)
_KEPT_LANDMARKS = 10
_NEXT_FRAMES = 1.0  # seconds; landmarks that are further ahead of a frame belong to an earlier pass


class SceneView:
    """Segmentation and estimator each keep one, and so agree on where a pixel is."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self.lens: Lens | str | None = None
        """From ``camera_info``, or what is wrong with that."""
        self._heard = False
        self._last: tuple[tuple[Size, Lens | None], Scene] | None = None

    def subscribe(self, node: Node, group: OnDemand) -> list[MatchedSubscription]:
        """``camera_info``, for the node to refresh and await; nothing if the scene has a lens."""
        if self._scene.camera.camera_info:
            return []
        topic = CameraInfo, "camera_info", self.on_camera_info
        return [MatchedSubscription(node, *topic, latched=True, group=group)]

    def on_camera_info(self, message: CameraInfo) -> None:
        """Take the topic's lens, unless the scene has its own."""
        self._heard = True
        if self._scene.camera.camera_info is None:
            try:
                self.lens = lens_from_message(message)
            except InputError as error:
                self.lens = str(error)

    def on_landmarks(self, message: DiagnosticArray) -> None:
        """Take the segmentation's lens, until this node has found the camera for itself."""
        if not self._heard:
            with contextlib.suppress(ValueError, KeyError):
                self.lens = Lens.model_validate(_fields(message)["lens"])

    def scene_for(self, size: Size) -> Scene:
        """The scene in frames of (columns, rows): the same object for as long as nothing changes.

        A scene that states no size takes the first. Raises InputError for another view.
        """
        lens = self.lens
        if isinstance(lens, str):
            raise InputError(lens)
        if self._last is None or self._last[0] != (size, lens):
            if self._scene.camera.image_size is None:
                self._scene = self._scene.for_image_size(size)
            self._last = ((size, lens), self._scene.with_lens(lens).for_image_size(size))
        return self._last[1]


class LandmarkFeed:
    """The landmarks that go with each distance map, which may overtake them.

    `at` is for another thread.
    """

    def __init__(self, node: Node, view: SceneView, patience: float, group: OnDemand) -> None:
        self._view, self._patience, self._group = view, patience, group
        self._recent: deque[DiagnosticArray] = deque(maxlen=_KEPT_LANDMARKS)
        self._late = True
        """Not waited for until the topic speaks: a publisher may send only what changes."""
        topic = DiagnosticArray, "landmarks", self._on_message, _KEPT_LANDMARKS
        self.subscription = MatchedSubscription(node, *topic, latched=True, group=group)

    def at(self, stamp: Time, size: Size) -> Landmarks | None:
        """Those of this stamp, after a brief wait for them; or else the newest."""
        if not self._late and self.subscription.published:
            self._late = not self._group.wait_for(lambda: self._reach(stamp), self._patience)
        with self._group.lock:
            message = self._stamped(stamp) or next(reversed(self._recent), None)
        return landmarks_from(message, size)

    def _stamped(self, stamp: Time) -> DiagnosticArray | None:
        return next((m for m in reversed(self._recent) if m.header.stamp == stamp), None)

    def _reach(self, stamp: Time) -> bool:
        ahead = seconds(self._recent[-1].header.stamp) - seconds(stamp)
        return 0 <= ahead <= _NEXT_FRAMES or self._stamped(stamp) is not None

    def _on_message(self, message: DiagnosticArray) -> None:
        self._view.on_landmarks(message)
        self._recent.append(message)
        self._late = False


def landmarks_message(
    landmarks: Landmarks, size: Size, header: Header, view: SceneView | None = None
) -> DiagnosticArray:
    """One status, whose values are JSON: ``image_size`` and each field of `Landmarks`.

    If `view` took a lens from ``camera_info``, that is ``lens``.
    """
    fields = {"image_size": size, **_LANDMARKS.dump_python(landmarks)}
    if view and isinstance(view.lens, Lens):
        fields["lens"] = view.lens.model_dump()
    values = [KeyValue(key=key, value=json.dumps(value)) for key, value in fields.items()]
    status = DiagnosticStatus(name="landmarks", values=values)
    return DiagnosticArray(header=header, status=[status])


def landmarks_from(message: DiagnosticArray | None, size: Size) -> Landmarks | None:
    """The landmarks in a message, if it is sound and they were measured in frames of this size."""
    if message is None:
        return None
    try:
        fields = _fields(message)
        same_size = fields.get("image_size") == list(size)
        return _LANDMARKS.validate_python(fields) if same_size else None
    except ValueError:
        return None


def _fields(message: DiagnosticArray) -> dict[str, Any]:
    return {p.key: json.loads(p.value) for status in message.status[:1] for p in status.values}
