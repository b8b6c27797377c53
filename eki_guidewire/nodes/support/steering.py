"""The navigator on the estimator's tracker: takes goals, and sends moves to the guard."""

import math
import secrets
import threading
import time
from dataclasses import dataclass, field

import numpy as np
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from geometry_msgs.msg import PointStamped
from nav_msgs.msg import Path
from std_msgs.msg import Header
from std_srvs.srv import Trigger
from trajectory_msgs.msg import JointTrajectory

from eki_guidewire.console.tracked import ClampFrame, TrackedFrame
from eki_guidewire.drive.precedence import NAVIGATOR_PREFIX
from eki_guidewire.drive.speed_limiter import FORCE, REACH
from eki_guidewire.drive.trajectory import Trajectory, Waypoint
from eki_guidewire.errors import InputError
from eki_guidewire.estimation import FrameEstimate, Reading, Tracker, result
from eki_guidewire.navigation import Move, Navigator
from eki_guidewire.navigation.move import ARRIVED, BLOCKED, MOVING
from eki_guidewire.navigation.pilot import Pilot
from eki_guidewire.nodes.support.common import OK, WARN, BaseNode, nanoseconds
from eki_guidewire.nodes.support.frame_publisher import CLAMP
from eki_guidewire.nodes.support.messages import path_message, status_message
from eki_guidewire.nodes.support.rig_messages import trajectory_message

NAME = "navigator"
IMAGE = "image"
"""The ``frame_id`` of a goal that is a pixel."""
IDLE, REFUSED, CANCELLED = "idle", "refused", "cancelled"

_STALL = 15.0
"""Seconds for which the drive may stand still on its way, before the goal is given up."""
_STIRRED = (2e-4, 0.02)
"""Metres and radians that count as motion."""


@dataclass
class _Errand:
    """One goal, from its message until it ends."""

    request: PointStamped
    sender: str = field(default_factory=lambda: NAVIGATOR_PREFIX + secrets.token_hex(4))
    pilot: Pilot | None = None
    pose: tuple[float, float] = (math.inf, math.inf)
    moved_at: float | None = None
    """None until the first command is sent."""


class Steering:
    """`steer` and `drop` are for the tracker's thread. It reports as ``navigator``."""

    def __init__(self, node: BaseNode) -> None:
        self._node, self._lock = node, threading.RLock()
        self._prefix = f"{node.get_namespace()}/".lstrip("/")
        self._errand: _Errand | None = None
        self._limit: float | None = None
        self._guard_says, self._enabled = "", False
        self._state, self._words = IDLE, "no goal"
        self._values: dict[str, object] = {}
        self._commands = node.create_publisher(JointTrajectory, "joint_trajectory_in", 1)
        self._route = node.create_publisher(Path, "route", 1)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        node.create_subscription(PointStamped, "goal", self._on_goal, 1)
        node.create_subscription(Header, "manual_command", self._on_manual, 1)
        node.create_subscription(DiagnosticArray, "/diagnostics", self._on_diagnostics, 50)
        node.create_service(Trigger, "cancel_goal", self._on_cancel)
        node.every(0.5, self._tick)

    def steer(self, tracker: Tracker, frame: FrameEstimate, reading: Reading, stamp: Time) -> None:
        """Choose and send the move that follows the tracker's latest frame."""
        errand, limit = self._errand, self._limit
        if errand is None:
            return
        if errand.pilot is None:
            if limit is None or frame.status != result.OK:
                lacking = "the guard" if limit is None else "the wire to be tracked"
                self._update(errand, MOVING, f"waiting for {lacking}")
                return
            try:
                goal = _pixel(errand.request, tracker, frame)
                errand.pilot = Pilot(Navigator(tracker, goal, limit))
            except InputError as error:
                self._update(errand, REFUSED, str(error))
                return
        pilot, navigator = errand.pilot, errand.pilot.navigator
        if navigator.tracker is not tracker or navigator.force_limit != limit:
            self._update(errand, CANCELLED, "the camera's view or the force limit has changed")
            return
        refusals, says = pilot.refusals, self._guard_says
        move = pilot.step(held="holding" in says and (FORCE in says or REACH in says))
        if pilot.refusals > refusals:
            errand.moved_at = time.monotonic()
        route = tracker.to_clamp_frame(navigator.route_px)
        with self._lock:
            if errand is self._errand:
                self._route.publish(path_message(route, Header(stamp=stamp, frame_id=CLAMP)))
                if pilot.stopping:
                    self._send(errand, Trajectory([], []))
                self._carry_out(errand, move, reading, navigator.goal)

    def drop(self, reason: str) -> bool:
        """Stop and forget the goal. False if there was none."""
        with self._lock:
            if errand := self._errand:
                self._update(errand, CANCELLED, reason)
            return errand is not None

    def _carry_out(self, errand: _Errand, move: Move, reading: Reading, goal: object) -> None:
        words, axial, radial = move.reason, reading.axial, reading.rotation
        if move.status != MOVING:
            pass
        elif not self._enabled:
            words = "waiting for the drive to be enabled"
        elif axial is None or radial is None:
            words = "waiting for joint_states"
        else:
            if (np.abs(np.subtract((axial, radial), errand.pose)) > _STIRRED).any():
                errand.pose, errand.moved_at = (axial, radial), time.monotonic()
            # Only the joint that moves is named: the other may have gone on since the frame.
            if move.feed:
                self._send(errand, Trajectory(["axial"], [Waypoint([axial + move.feed], 0.0)]))
            elif move.turn:
                self._send(errand, Trajectory(["radial"], [Waypoint([radial + move.turn], 0.0)]))
        self._values.update(goal=goal, remaining=move.remaining, place=move.place, force=move.force)
        self._update(errand, move.status, words)

    def _send(self, errand: _Errand, trajectory: Trajectory) -> None:
        message = trajectory_message(trajectory)
        message.header.frame_id = errand.sender
        self._commands.publish(message)

    def _update(self, errand: _Errand, state: str, words: str) -> None:
        """Say how a goal stands. Any state but ``moving`` ends it, and stops its motion."""
        with self._lock:
            if errand is not self._errand:
                return
            if state != MOVING:
                self._errand = None
                if errand.moved_at is not None:
                    self._send(errand, Trajectory([], []))
                self._route.publish(Path(header=Header(frame_id=CLAMP)))
                self._node.get_logger().info(f"goal {state}: {words}")
            if (state, words) != (self._state, self._words):
                self._state, self._words = state, words
                self._publish_status()

    def _on_goal(self, request: PointStamped) -> None:
        with self._lock:
            self.drop("another goal has taken its place")
            self._errand = errand = _Errand(request)
            self._values = {"stamp": nanoseconds(request.header.stamp)}
            if (frame := request.header.frame_id) not in ("", CLAMP, IMAGE):
                words = f"the goal is in the frame {frame!r}; give it in {CLAMP} or {IMAGE}"
                self._update(errand, REFUSED, words)
            elif not math.isfinite(request.point.x + request.point.y):
                self._update(errand, REFUSED, "the goal is not a finite point")
            else:
                self._update(errand, MOVING, "waiting for a frame")

    def _on_manual(self, _: Header) -> None:
        self.drop("a manual command has taken over")

    def _on_cancel(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        dropped = self.drop("the goal was cancelled")
        response.success, response.message = True, "cancelled" if dropped else "there was no goal"
        return response

    def _on_diagnostics(self, array: DiagnosticArray) -> None:
        for status in array.status:
            if status.name == f"{self._prefix}guard":
                self._hear_guard(status)
            elif status.name == f"{self._prefix}drive" and not status.message.startswith("refused"):
                was, self._enabled = self._enabled, status.message.startswith("enabled")
                if was and not self._enabled:
                    # Otherwise the wire would set off by itself when the drive is enabled again.
                    self.drop(f"the drive has stopped: {status.message}")

    def _hear_guard(self, status: DiagnosticStatus) -> None:
        self._guard_says = status.message
        for pair in status.values:
            if pair.key == "force_limit":
                self._limit = float(pair.value)

    def _tick(self) -> None:
        with self._lock:
            errand = self._errand
            if errand and errand.moved_at and time.monotonic() - errand.moved_at > _STALL:
                words = f"the drive has not been seen to move; the guard says: {self._guard_says}"
                self._update(errand, BLOCKED, words)
            self._publish_status()

    def _publish_status(self) -> None:
        level = OK if self._state in (IDLE, MOVING, ARRIVED, CANCELLED) else WARN
        drive = "enabled" if self._enabled else "disabled"
        values = {"state": self._state, "drive": drive, **self._values}
        array = DiagnosticArray(
            status=[status_message(self._prefix + NAME, values, level, self._words)]
        )
        array.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(array)


def _pixel(request: PointStamped, tracker: Tracker, frame: FrameEstimate) -> result.Point:
    point = request.point.x, request.point.y
    if request.header.frame_id == IMAGE:
        return point
    anchored = TrackedFrame.of(0, frame, tracker.scene, tracker.to_clamp_frame)
    column, row = ClampFrame(tracker.scene, anchored).to_pixels(point).tolist()
    return column, row
