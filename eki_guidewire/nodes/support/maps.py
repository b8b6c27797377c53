"""``distance_map``, and the sketch that stands for it between our own two nodes.

A 720p map has 3.7 MB, and sending it costs more than finding the wire. So while estimators are its
only subscribers, they get what it is drawn from.
"""

import array
import struct
import zlib
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from rclpy.callback_groups import CallbackGroup
from rclpy.node import Node
from sensor_msgs.msg import CompressedImage, Image
from std_msgs.msg import Header

from eki_guidewire.arrays import Floats
from eki_guidewire.errors import InputError
from eki_guidewire.io.limits import check_pixels
from eki_guidewire.io.pixels import from_message
from eki_guidewire.nodes.support.frame_publisher import IMAGE_QUEUE, serialized_image
from eki_guidewire.nodes.support.subscriptions import MatchedSubscription
from eki_guidewire.vision.distance import Canvas
from eki_guidewire.vision.sketch import Sketch

Map: TypeAlias = Image | CompressedImage
_FORMAT = "eki_guidewire sketch 1"
_HEAD = struct.Struct("<3Id")
"""Rows, columns, lines and the radius. Each line's count of points follows, then the points in
float32, and last any cover as deflated bits."""


class MapPublisher:
    """Call `refresh` now and then."""

    def __init__(self, node: Node) -> None:
        self._node, self._estimators = node, 0
        self._whole = node.create_publisher(Image, "distance_map", IMAGE_QUEUE)
        self._sketches = node.create_publisher(CompressedImage, _sketch_topic(node), IMAGE_QUEUE)

    @property
    def readers(self) -> int:
        """Of ``distance_map``."""
        return int(self._whole.get_subscription_count())

    def refresh(self) -> None:
        """Count the estimators. A recorder of every topic takes sketches too, but wants maps."""
        takers = self._node.get_subscriptions_info_by_topic(self._sketches.topic_name)
        answering = self._node.get_publishers_info_by_topic("force_forecast")
        nodes = [{(one.node_namespace, one.node_name) for one in s} for s in (takers, answering)]
        self._estimators = len(nodes[0] & nodes[1])

    def publish(self, sketch: Sketch, header: Header) -> None:
        """In one form, so that no reader gets a frame twice."""
        if self.readers > min(self._estimators, self._sketches.get_subscription_count()):
            self._whole.publish(serialized_image(sketch.draw()[1], header))
        elif self.readers:
            self._sketches.publish(sketch_message(sketch, header))


class MapSubscription:
    """Both forms, to one callback."""

    def __init__(self, node: Node, callback: Callable[[Map], None], group: CallbackGroup) -> None:
        self._node, subscribe = node, partial(MatchedSubscription, callback=callback, group=group)
        self._whole = subscribe(node, Image, "distance_map")
        self._sketches = subscribe(node, CompressedImage, _sketch_topic(node))

    def refresh(self, wanted: bool) -> None:
        """Sketches are asked for only once their publisher is known, so that none is lost."""
        self._whole.refresh(wanted)
        self._sketches.refresh(wanted and self._node.count_publishers(self._sketches.topic) > 0)


def sketch_message(sketch: Sketch, header: Header) -> CompressedImage:
    """See `_HEAD`."""
    parts = [_HEAD.pack(*sketch.shape, len(sketch.lines), sketch.radius)]
    parts.append(np.array([len(line) for line in sketch.lines], "<u4").tobytes())
    parts += [line.astype("<f4").tobytes() for line in sketch.lines]
    if sketch.cover is not None:
        parts.append(zlib.compress(np.packbits(sketch.cover).tobytes(), 1))
    return CompressedImage(header=header, format=_FORMAT, data=array.array("B", b"".join(parts)))


def read_map(message: Map, canvas: Canvas | None = None) -> Floats:
    """The distances that a tracker needs. Raises InputError for a message that has none."""
    if isinstance(message, Image):
        if message.encoding != "32FC1":
            raise InputError(f"distance_map must be 32FC1, not {message.encoding}")
        return from_message(message)
    try:
        return _read_sketch(message).draw_near(canvas)
    except (ValueError, struct.error, zlib.error) as error:
        raise InputError(
            f"a sketch of the distance map cannot be read ({error}); run the segmentation and the "
            "estimator of one release"
        ) from None


def _read_sketch(message: CompressedImage) -> Sketch:
    data = bytes(message.data)
    if message.format != _FORMAT:
        raise ValueError(f"its format is {message.format!r}")
    rows, columns, count, radius = _HEAD.unpack_from(data)
    check_pixels(columns, rows)
    counts = np.frombuffer(data, "<u4", count, _HEAD.size).astype(int)
    start = _HEAD.size + 4 * count
    points = np.frombuffer(data, "<f4", 2 * counts.sum(), start).reshape(-1, 2)
    farthest = 2 * (rows + columns)
    if not (counts.all() and (np.abs(points) < farthest).all() and 0 <= radius < farthest):
        raise ValueError("its wire is not in its picture")
    cover = None
    if packed := data[start + points.nbytes :]:
        bits = zlib.decompressobj().decompress(packed, rows * columns // 8 + 1)
        cover = np.unpackbits(np.frombuffer(bits, np.uint8))[: rows * columns].astype(bool)
        cover = cover.reshape(rows, columns)
    return Sketch((rows, columns), np.split(points, counts.cumsum())[:-1], radius, cover)


def _sketch_topic(node: Node) -> str:
    """It follows a remapping of ``distance_map``."""
    return f"{node.resolve_topic_name('distance_map')}/sketch"
