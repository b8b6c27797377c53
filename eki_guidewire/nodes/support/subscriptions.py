"""Subscriptions that suit whatever publishes: reliable or best effort, raw or compressed."""

import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any

from rclpy.callback_groups import CallbackGroup, ReentrantCallbackGroup
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription
from sensor_msgs.msg import CompressedImage, Image

from eki_guidewire.nodes.support.common import BaseNode
from eki_guidewire.nodes.support.video import VideoSubscription

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
REFRESH_PERIOD = 0.25
"""Seconds between a node's calls of `refresh`."""
FIRST_WAIT = 1.0
"""Seconds for a publisher's first message: a `refresh` to match its QoS, and DDS's handshake."""
AWAIT_POLL = 0.005  # seconds
TRANSPORTS = ("auto", "raw", "compressed", "video")


class Gate(ReentrantCallbackGroup):
    """Its subscriptions leave their messages with DDS while it is shut, which costs far less."""

    def __init__(self, is_open: Callable[[], bool]) -> None:
        super().__init__()
        self._is_open = is_open

    def can_execute(self, entity: Any) -> bool:
        return self._is_open()


class MatchedSubscription:
    """Reliable, because best effort loses most large images, unless a publisher is not.

    It subscribes at the first `refresh`. With `latched`, it also takes what latching publishers
    sent before that.
    """

    def __init__(
        self,
        node: Node,
        kind: type,
        topic: str,
        callback: Callable[[Any], None],
        depth: int = 1,
        raw: bool = False,
        latched: bool = False,
        group: CallbackGroup | None = None,
    ) -> None:
        self.topic, self._group = topic, group
        self._node, self._kind, self._resolved = node, kind, node.resolve_topic_name(topic)
        self._callback, self._depth, self._raw, self._latched = callback, depth, raw, latched
        self._subscription: Subscription | None = None
        self._heard = 0
        """How many publishers there were at the last message, less those that have left."""
        self._awaited_since: float | None = None

    @property
    def published(self) -> bool:
        """Whether it is subscribed, and the topic has a publisher at this moment."""
        return self._publishers() > 0

    @property
    def mute(self) -> bool:
        """Whether a publisher's first message was awaited in vain, and has not come since."""
        since = self._awaited_since
        return since is not None and time.monotonic() - since >= FIRST_WAIT

    def is_awaited(self) -> bool:
        """Whether to hold a frame back, because a publisher has yet to send its first message.

        True for at most FIRST_WAIT from the first call that finds it so. Any thread may ask.
        """
        if self._publishers() <= self._heard:
            self._awaited_since = None
            return False
        self._awaited_since = self._awaited_since or time.monotonic()
        return not self.mute

    def refresh(self, wanted: bool = True) -> None:
        """Follow the topic's publishers; or unsubscribe, if it is not `wanted`."""
        found = self._node.get_publishers_info_by_topic(self.topic) if wanted else []
        self._heard = min(self._heard, len(found))
        qos, old = self._qos_for([offer.qos_profile for offer in found]), self._subscription
        if wanted and old is not None and old.qos_profile == qos:
            return
        if old is not None:
            self._node.destroy_subscription(old)
        self._subscription = self._subscribe(qos) if wanted else None

    def _publishers(self) -> int:
        return 0 if self._subscription is None else self._node.count_publishers(self._resolved)

    def _qos_for(self, offers: list[QoSProfile]) -> QoSProfile:
        qos = QoSProfile(depth=self._depth)
        if any(offer.reliability == ReliabilityPolicy.BEST_EFFORT for offer in offers):
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        if self._latched and {offer.durability for offer in offers} == {LATCHED.durability}:
            qos.durability = LATCHED.durability
        return qos

    def _subscribe(self, qos: QoSProfile) -> Subscription:
        # The default callbacks warn of a mismatch that the next refresh mends.
        quiet = SubscriptionEventCallbacks(use_default_callbacks=False)
        how: dict[str, Any] = {"raw": self._raw, "callback_group": self._group}
        return self._node.create_subscription(
            self._kind, self.topic, self._on_message, qos, event_callbacks=quiet, **how
        )

    def _on_message(self, message: Any) -> None:
        self._callback(message)
        self._heard, self._awaited_since = max(self._publishers(), 1), None


def mute_words(subscriptions: Iterable[MatchedSubscription]) -> str:
    """A clause to end a status with, if a first message was awaited in vain; else nothing."""
    topics = " and ".join(one.topic for one in subscriptions if one.mute)
    return topics and f", without {topics}, whose publisher has sent nothing"


class HeldFrames:
    """A frame's callback for a node that works in its executor, and so cannot block.

    While a first message of `awaited` is due, it keeps the newest frame, and then hands that on.
    `look` fetches their messages, where the executor does not.
    """

    def __init__(
        self,
        node: BaseNode,
        awaited: Sequence[MatchedSubscription],
        callback: Callable[[Any], None],
        look: Callable[[], None] = lambda: None,
    ) -> None:
        self._awaited, self._callback, self._look = awaited, callback, look
        self._held: Any = None
        self._timer = node.every(AWAIT_POLL, self._hand_on)
        self._timer.cancel()

    def __call__(self, message: Any) -> None:
        self._held = message
        self._hand_on()

    def _hand_on(self) -> None:
        self._look()
        if any_awaited(self._awaited):
            self._timer.reset()
            return
        self._timer.cancel()
        message, self._held = self._held, None
        if message is not None:
            self._callback(message)


def any_awaited(subscriptions: Iterable[MatchedSubscription]) -> bool:
    """Asks each, so that their waits run side by side and not one after another."""
    return sum(one.is_awaited() for one in subscriptions) > 0


def compressed_topic(node: Node) -> str:
    """The compressed form of ``image_raw``, which follows its remapping as image_transport's."""
    own = node.resolve_topic_name("image_raw/compressed")
    remapped = own != node.resolve_topic_name("image_raw/compressed", only_expand=True)
    return own if remapped else f"{node.resolve_topic_name('image_raw')}/compressed"


class ImageSubscription:
    """Each frame of ``image_raw`` once. With ``auto``, compressed only while no raw ones come.

    Video, such as H.264, is taken where there is neither, and arrives as Images. A `gate` holds
    back raw and compressed frames, but not video, whose packets build on each other.
    """

    def __init__(
        self, node: Node, transport: str, callback: Callable[[Any], None], gate: Gate | None = None
    ) -> None:
        self._transport, self._callback = transport, callback
        self._raw = MatchedSubscription(node, Image, "image_raw", self._on_raw, group=gate)
        self._compressed = MatchedSubscription(
            node, CompressedImage, compressed_topic(node), self._on_compressed, group=gate
        )
        subscribe = partial(MatchedSubscription, node)
        self._video = VideoSubscription(node, subscribe, compressed_topic(node), callback)
        self._raw_flows = self._raw_is_mute = False
        self._held: CompressedImage | None = None
        self._overdue = False

    def refresh(self, wanted: bool = True) -> None:
        """Follow the publishers; or unsubscribe, if the frames are not `wanted`."""
        self._raw.refresh(wanted and self._transport in ("auto", "raw"))
        self._raw_flows &= self._raw.published
        packed = wanted and self._transport != "raw" and not self._raw_flows
        self._compressed.refresh(
            packed and self._transport != "video" and not self._video.has_compressed
        )
        self._video.refresh(packed, alone=not (self._raw.published or self._compressed.published))
        if self._overdue and self._held is not None:
            self._raw_is_mute = True
            self._on_compressed(self._held)
        self._overdue = self._held is not None

    def _on_raw(self, message: Image) -> None:
        self._raw_flows, self._raw_is_mute, self._held = True, False, None
        self._callback(message)

    def _on_compressed(self, message: CompressedImage) -> None:
        if self._raw_flows or self._video.takes(message):
            return
        # The small form of a frame overtakes the large one, which is lossless and so is awaited.
        self._held = message if self._raw.published and not self._raw_is_mute else None
        if self._held is None:
            self._callback(message)
