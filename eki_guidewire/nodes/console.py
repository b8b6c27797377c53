"""The ``console`` node: the rig's topics on a web page, and the page's commands to the guard."""

import contextlib
import re
import secrets
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Path as PathMessage
from pydantic import ValidationError
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, JointState
from std_msgs.msg import String

from eki_guidewire import arrays
from eki_guidewire.console.access import ANNOUNCEMENT, Access, is_loopback
from eki_guidewire.console.pictures import CameraFrame
from eki_guidewire.console.server import ConsoleServer
from eki_guidewire.console.tracked import TrackedFrame
from eki_guidewire.console.view import LiveView
from eki_guidewire.console.words import Report, Tone
from eki_guidewire.errors import InputError
from eki_guidewire.estimation.scene import Scene
from eki_guidewire.io.camera_info import lens_from_message
from eki_guidewire.io.images import square_pixels
from eki_guidewire.io.pixels import picture_from_message
from eki_guidewire.io.scene_file import SCENE_NAME
from eki_guidewire.nodes.support.common import ERROR, OK, WARN, BaseNode, nanoseconds, spin
from eki_guidewire.nodes.support.console_rig import RosRig
from eki_guidewire.nodes.support.rig_messages import position_from
from eki_guidewire.nodes.support.subscriptions import (
    LATCHED,
    REFRESH_PERIOD,
    TRANSPORTS,
    Gate,
    ImageSubscription,
    MatchedSubscription,
)

_PORT = 8765
_TONES: dict[bytes, Tone] = {OK: "good", WARN: "warn"}


class Console(BaseNode):
    """See docs/console.md. Callbacks only store; the server has a thread of its own."""

    def __init__(self) -> None:
        super().__init__("console")
        host = self.text("host", "127.0.0.1", "the address to listen on").strip() or "127.0.0.1"
        port = self._declare_port()
        token = self.text("token", "", "what every request must carry; random if empty")
        names = self.text("allowed_hosts", "", "more names of this machine, with spaces between")
        scene = self.text("scene", "", "the file to make by clicking, if there is no scene")
        out = self.text("out", "out/console", "the folder for recordings")
        transport = self.text("transport", "auto", "which form of image_raw to take", TRANSPORTS)
        self._view = LiveView(Path(scene or SCENE_NAME).expanduser())
        self._rig = RosRig(self, Path(out).expanduser())
        self._subscribe(transport)
        access = Access(token or secrets.token_urlsafe(16), host, names.replace(",", " ").split())
        self._server = ConsoleServer(self._view, self._rig, access, host, port)
        # Not through the logger or /diagnostics, which other machines read and bags keep.
        print(f"{ANNOUNCEMENT}{self._server.url}", flush=True)
        self._serving = f"serving {self._server.address}"
        if port not in (0, self._server.port):
            self._serving += f", because port {port} is taken"
        if not is_loopback(host):
            self.get_logger().warning("the network can reach the console, and it is not encrypted")
        self._refresh()
        self.every(REFRESH_PERIOD, self._refresh)

    def close(self) -> None:
        self._server.close()
        self._rig.close()

    def _declare_port(self) -> int:
        given = self.text("port", str(_PORT), "a free one is taken if this is 0 or busy")
        if "/" in given:  # A parameter file may give every node the board's serial port.
            return _PORT
        if not re.fullmatch(r"[0-9]{1,5}(\.0)?", given) or float(given) > 65535:
            raise InputError(f"parameter port must be a number from 0 to 65535, not {given!r}")
        return int(float(given))

    def _subscribe(self, transport: str) -> None:
        self.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 50)
        self.create_subscription(String, "scene", self._on_scene, LATCHED)
        self.create_subscription(String, "tracked_frame", self._on_tracked, 10)
        self.create_subscription(PathMessage, "route", self._on_route, 1)
        gate = Gate(lambda: self._view.pace.wants_frames(time.monotonic()))
        self._images = ImageSubscription(self, transport, self._on_image, gate)
        self._joints = MatchedSubscription(
            self, JointState, "joint_states", self._on_joints, group=gate
        )
        self._info = MatchedSubscription(
            self, CameraInfo, "camera_info", self._on_info, latched=True
        )

    def _refresh(self) -> None:
        """The busy topics are taken only while a page is in view."""
        watched = self._server.is_watched
        self._images.refresh(watched)
        self._joints.refresh(watched)
        self._info.refresh(watched and self._view.needs_scene())
        if not watched:
            self._view.pictures.clear()
        values = {"address": self._server.address, "pages": self._server.pages}
        if problem := self._rig.recording_problem():
            self._view.on_report("console_recorder", Report("bad", problem, time.monotonic()))
        self.report(ERROR if problem else OK, problem or self._serving, **values)

    def _on_diagnostics(self, array: DiagnosticArray) -> None:
        own = self.get_namespace().strip("/")
        for status in array.status:
            space, _, name = status.name.rpartition("/")
            # /diagnostics is shared, and the drive of another namespace is not this rig's.
            if space == own and name != self.get_name():
                values = {pair.key: pair.value for pair in status.values}
                tone = _TONES.get(status.level, "bad")
                self._view.on_report(name, Report(tone, status.message, time.monotonic(), values))

    def _on_scene(self, message: String) -> None:
        with contextlib.suppress(ValidationError):
            self._view.scene = Scene.model_validate_json(message.data)

    def _on_tracked(self, message: String) -> None:
        with contextlib.suppress(ValidationError):  # The page then says that there is no estimate.
            self._view.on_tracked(TrackedFrame.model_validate_json(message.data), time.monotonic())

    def _on_route(self, message: PathMessage) -> None:
        places = [(pose.pose.position.x, pose.pose.position.y) for pose in message.poses]
        self._view.route = np.reshape(places, (-1, 2))

    def _on_image(self, message: Image | CompressedImage) -> None:
        stamp, decode = nanoseconds(message.header.stamp), partial(self._decode, message)
        self._view.on_frame(CameraFrame(stamp, time.monotonic(), decode))

    def _decode(self, message: Image | CompressedImage) -> arrays.Image:
        scene = self._view.scene
        aspect = scene.camera.pixel_aspect if scene else None
        return square_pixels(picture_from_message(message), aspect)

    def _on_joints(self, message: JointState) -> None:
        if (position := position_from(message)) is not None:
            self._view.on_drive(position, any(message.velocity), time.monotonic())

    def _on_info(self, message: CameraInfo) -> None:
        with contextlib.suppress(InputError):  # The estimator will say what is wrong with it.
            self._view.lens = lens_from_message(message)


def main() -> int:
    """Run the node."""
    return spin(Console)


if __name__ == "__main__":
    sys.exit(main())
