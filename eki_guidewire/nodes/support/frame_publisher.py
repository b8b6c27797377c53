"""A camera's topics, for the three nodes that are one: camera, replay and sim_rig."""

import array
import math
import struct
from collections.abc import Iterable

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import WrenchStamped
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.serialization import serialize_message
from sensor_msgs import msg
from std_msgs.msg import Header

from eki_guidewire.arrays import Image
from eki_guidewire.drive.mechanics import JOINTS
from eki_guidewire.estimation.reading import Reading
from eki_guidewire.estimation.scene import Lens
from eki_guidewire.io.images import decode, encode
from eki_guidewire.io.pixels import image_fields
from eki_guidewire.nodes.support.common import BaseNode
from eki_guidewire.nodes.support.subscriptions import compressed_topic

CLAMP = "clamp"
IMAGE_QUEUE = 2


def image_message(image: Image, header: Header) -> msg.Image:
    """A frame or a distance map as a message, in one copy where cv_bridge makes two."""
    fields = image_fields(image)
    data = array.array("B")
    data.frombytes(fields.pop("data"))
    return msg.Image(header=header, data=data, **fields)


def serialized_image(image: Image, header: Header) -> bytes:
    """`image_message` as it is sent, for ``publish``; sparing rclpy's two copies of the pixels."""
    fields = image_fields(image)
    pixels = fields.pop("data")
    empty = serialize_message(msg.Image(header=header, **fields))
    # The pixels come last, after their count. CDR's second byte gives the byte order.
    count = struct.pack("<I" if empty[1] & 1 else ">I", pixels.size)
    return b"".join([empty[: -len(count)], count, pixels])


def wrench_message(stamp: Time, x: float, y: float = 0.0) -> WrenchStamped:
    """A force in newtons, in the frame ``clamp``."""
    message = WrenchStamped(header=Header(stamp=stamp, frame_id=CLAMP))
    message.wrench.force.x, message.wrench.force.y = float(x), float(y)
    return message


class FramePublisher:
    """``image_raw``, its compressed form and ``camera_info``, each made only if subscribed to."""

    def __init__(self, node: BaseNode, lens: Lens | None) -> None:
        self._frame_id = node.text("frame_id", "camera", "the frame_id of the images")
        self._quality = node.integer("jpeg_quality", 95, "of compressed images", 1, 100)
        self._lens = lens
        self._infos: dict[tuple[int, int], msg.CameraInfo] = {}
        self._info = node.create_publisher(msg.CameraInfo, "camera_info", 10)
        self._raw = node.create_publisher(msg.Image, "image_raw", IMAGE_QUEUE)
        self._compressed = node.create_publisher(
            msg.CompressedImage, compressed_topic(node), IMAGE_QUEUE
        )
        self.images = (self._raw, self._compressed)

    def publish(self, image: Image, stamp: Time, jpeg: bytes | None = None) -> None:
        """Send a frame. The `jpeg` that it was decoded from spares compressing it again."""
        header = self._send_info((image.shape[1], image.shape[0]), stamp)
        if self._raw.get_subscription_count():
            self._raw.publish(serialized_image(image, header))
        if self._compressed.get_subscription_count():
            form = "jpeg" if image.dtype == np.uint8 else "png"
            self._send_compressed(jpeg or encode(image, f".{form}", self._quality), form, header)

    def publish_jpeg(self, jpeg: bytes, size: tuple[int, int], stamp: Time) -> None:
        """Send a frame that the camera compressed, without compressing it a second time."""
        header = self._send_info(size, stamp)
        if self._raw.get_subscription_count():
            self._raw.publish(serialized_image(decode(jpeg), header))
        self._send_compressed(jpeg, "jpeg", header)

    def flush(self) -> None:
        """Wait a moment for the subscribers to have the last frame."""
        for publisher in self.images:
            publisher.wait_for_all_acked(Duration(seconds=1))

    def check_size(self, size: tuple[int, int]) -> None:
        """Raise InputError if the calibration is of another view than frames of this size."""
        if size not in self._infos:
            self._infos[size] = camera_info(size, self._lens)

    def _send_info(self, size: tuple[int, int], stamp: Time) -> Header:
        self.check_size(size)
        info = self._infos[size]
        info.header = Header(stamp=stamp, frame_id=self._frame_id)
        self._info.publish(info)
        return info.header

    def _send_compressed(self, data: bytes, form: str, header: Header) -> None:
        message = msg.CompressedImage(header=header, format=form, data=array.array("B", data))
        self._compressed.publish(message)


def camera_info(size: tuple[int, int], lens: Lens | None) -> msg.CameraInfo:
    """The calibration for frames of (columns, rows); all zeros, as ROS has it, without one."""
    info = msg.CameraInfo(width=size[0], height=size[1])
    if lens is not None:
        matrix = np.reshape(lens.for_image_size(size).camera_matrix, (3, 3))
        info.distortion_model, info.d = lens.distortion_model, list(lens.distortion)
        info.k, info.r = matrix.ravel(), np.eye(3).ravel()
        info.p = np.column_stack([matrix, np.zeros(3)]).ravel()
    return info


class ReadingPublisher:
    """A frames table's rows as ``joint_states``, ``wrench`` and ``tip_load``.

    A topic exists only if some row has a value for it. An empty cell is sent as NaN, which
    is "not known", except that an empty load is no load.
    """

    def __init__(self, node: Node, readings: Iterable[Reading]) -> None:
        known = {name for row in readings for name, v in vars(row).items() if v is not None}
        self._joints = self._wrench = self._tip_load = None
        if known & {"length", "axial", "rotation"}:
            self._joints = node.create_publisher(msg.JointState, "joint_states", 10)
        if "axial_force" in known:
            self._wrench = node.create_publisher(WrenchStamped, "wrench", 10)
        if known & {"tip_force_x", "tip_force_y"}:
            self._tip_load = node.create_publisher(WrenchStamped, "tip_load", 10)
        present = (known & {"length", "axial"}, "rotation" in known)
        self._names = [name for name, has in zip(JOINTS, present, strict=True) if has]

    def publish(self, row: Reading, stamp: Time) -> None:
        """Send a row under its frame's stamp."""
        if self._joints is not None:
            pose = {"axial": row.length if row.axial is None else row.axial, "radial": row.rotation}
            position = [_or_nan(pose[name]) for name in self._names]
            self._joints.publish(
                msg.JointState(header=Header(stamp=stamp), name=self._names, position=position)
            )
        if self._wrench is not None:
            self._wrench.publish(wrench_message(stamp, _or_nan(row.axial_force)))
        if self._tip_load is not None:
            load = row.tip_force_x or 0.0, row.tip_force_y or 0.0
            self._tip_load.publish(wrench_message(stamp, *load))


def _or_nan(value: float | None) -> float:
    return math.nan if value is None else float(value)
