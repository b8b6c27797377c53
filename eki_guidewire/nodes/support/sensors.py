"""The drive's position and the forces at a frame's stamp, as they arrive over ROS."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from geometry_msgs.msg import WrenchStamped
from rclpy.node import Node
from sensor_msgs.msg import JointState

from eki_guidewire.estimation.reading import Reading
from eki_guidewire.io.alignment import REVERSED, Alignment
from eki_guidewire.io.frames import merged
from eki_guidewire.io.history import RigHistory, stamp_seconds
from eki_guidewire.io.live_alignment import LiveAlignment
from eki_guidewire.io.stamps import clock_words
from eki_guidewire.nodes.support.on_demand import OnDemand
from eki_guidewire.nodes.support.subscriptions import MatchedSubscription

_QUEUE = 500  # samples between two `take`s
_JUMP = 0.2  # seconds of clock offset that spoil what a tracker has learned
_NEW_PASS = 1.0  # seconds by which stamps must go back


class _Topic:
    """One topic's recent samples."""

    def __init__(
        self, add: Callable[[RigHistory, Any], None], numbers: Callable[[Any], Sequence[float]]
    ) -> None:
        self._add, self._numbers = add, numbers
        self.history = RigHistory()
        self.newest: float | None = None
        self.period = 0.0
        """Seconds between the last two stamps."""
        self.late = False
        """It was waited for in vain, and is not waited for again until it speaks."""

    def on_message(self, message: Any) -> None:
        # NaN says that a value is not known now, so the last known one must not be held.
        if not all(map(math.isfinite, self._numbers(message))):
            self.history.clear()
        self._add(self.history, message)
        stamp = stamp_seconds(message)
        self.period = max(stamp - (self.newest or stamp), 0.0)
        self.newest, self.late = stamp, False

    def is_behind(self, time: float) -> bool:
        if self.late or self.newest is None:
            return not self.late
        if 0 < time < self.newest:
            # When a recording starts again, the samples so far may be those of the last pass.
            return self.newest - time > _NEW_PASS and self.history.reading(time) == Reading(
                time=time
            )
        return 0 < self.newest < time


class Sensors:
    """``joint_states``, ``wrench`` and ``tip_load``. `reading` is for another thread."""

    def __init__(self, node: Node, patience: float, group: OnDemand) -> None:
        self._node, self._patience, self._group = node, patience, group
        self._guards_topic = node.resolve_topic_name("manual_command")
        self._topics: dict[MatchedSubscription, _Topic] = {}
        for name, kind, add, numbers in (
            ("joint_states", JointState, RigHistory.add_joint_state, _positions),
            ("wrench", WrenchStamped, RigHistory.add_wrench, _force),
            ("tip_load", WrenchStamped, RigHistory.add_tip_load, _force),
        ):
            topic = _Topic(add, numbers)
            subscription = MatchedSubscription(
                node, kind, name, topic.on_message, _QUEUE, latched=name == "tip_load", group=group
            )
            self._topics[subscription] = topic
        self.subscriptions = list(self._topics)
        """For the node to await their first messages."""
        self._drive = self._topics[self.subscriptions[0]]
        self._alignment = LiveAlignment(patience)
        self._settled = Alignment()
        """At the last call of `has_realigned`."""

    @property
    def has_drive(self) -> bool:
        """Whether something publishes ``joint_states``."""
        return next(iter(self._topics)).published

    @property
    def needs_position(self) -> bool:
        """Whether a forecast is taken for the drive's. A guard may be found before its drive."""
        return self.has_drive or self._node.count_publishers(self._guards_topic) > 0

    def reading(self, time: float) -> Reading:
        """The rig at a stamp in seconds. Waits briefly for samples that the frame overtook."""
        if self.found.reversed and not self.has_drive:
            self.forget_sign()  # The next drive may have been put right.
        with self._group.lock:
            moment = self._alignment.moment(time, self._drive.newest, self._drive.period)
        self._group.wait_for(lambda: not self._behind(moment), self._patience)
        with self._group.lock:
            for topic in self._behind(moment):
                topic.late = True
            reading = Reading()
            for topic in self._topics.values():
                reading = merged(reading, topic.history.reading(moment))
        # Turning the sign round would let the guard steer a motor that runs backwards.
        return replace(reading, time=time, axial=None if self.found.reversed else reading.axial)

    @property
    def found(self) -> Alignment:
        """What the frames so far show of the drive's clock and sign."""
        return self._alignment.found

    def compare(self, length: float | None, noise: float) -> None:
        """Hold the metres of wire in the frame of the last `reading` against the drive."""
        if length is not None:
            with self._group.lock:
                self._alignment.observe(length, noise, self._drive.history)

    def clock_words(self) -> str:
        """A clause to end a status with, if the camera's clock is off; else nothing."""
        offset = self.found.offset
        return f", with the camera's clock {clock_words(offset)} the drive's" if offset else ""

    def why_no_position(self) -> str:
        """For a `reading` that has none, though there is a drive."""
        if self.found.reversed:
            return f"{REVERSED}; negate the drive's axial_gear_ratio, and start it again"
        return "joint_states has no axial position at the frame's stamp"

    def has_realigned(self) -> bool:
        """True once, when earlier frames turn out to have had wrong readings."""
        before, now = self._settled, self.found
        self._settled = now
        return abs(now.offset - before.offset) > _JUMP or now.reversed > before.reversed

    def forget_sign(self) -> None:
        """Believe the drive's direction again, until the frames show otherwise."""
        self._alignment.forget()
        self._alignment.found = Alignment(self.found.offset)

    def _behind(self, time: float) -> list[_Topic]:
        return [t for s, t in self._topics.items() if t.is_behind(time) and s.published]


def _positions(message: JointState) -> Sequence[float]:
    return message.position


def _force(message: WrenchStamped) -> Sequence[float]:
    return message.wrench.force.x, message.wrench.force.y
