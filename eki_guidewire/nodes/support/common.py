"""What every node shares: its start and end, its parameters and its diagnostics."""

import difflib
import math
import os
import signal
import sys
from collections.abc import Callable, Sequence
from types import FrameType
from typing import Any

import rclpy
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.clock import Clock, ClockType
from rclpy.event_handler import PublisherEventCallbacks
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.publisher import Publisher
from rclpy.signals import SignalHandlerOptions
from rclpy.timer import Timer

from eki_guidewire.errors import InputError
from eki_guidewire.nodes.support.processes import PARENT_VARIABLE
from eki_guidewire.nodes.support.shared_memory import remove_half_made_ports, widen_shared_memory
from eki_guidewire.tuning import keep_freed_memory, spare_start_up_objects

OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR
BAD_INPUT = 2
COMPILING = "loading the kernels; the very first start compiles them, which can take minutes"
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_SIGNAL_POLL = 0.1  # seconds; Python's handlers do not run while the executor waits
_FLAGS = {"true": True, "1": True, "false": False, "0": False}


def seconds(stamp: Time) -> float:
    """A message's stamp in seconds."""
    return stamp.sec + stamp.nanosec * 1e-9


def nanoseconds(stamp: Time) -> int:
    """A message's stamp, exactly."""
    return stamp.sec * 10**9 + stamp.nanosec


def stamp_of(time_ns: int) -> Time:
    """The stamp for a time in nanoseconds."""
    return Time(sec=time_ns // 10**9, nanosec=time_ns % 10**9)


class BaseNode(Node):
    """A node whose parameters are read once, at its start, and which reports on /diagnostics."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.finished = False
        """Set this to end the process with status 0."""
        self._status = (WARN, "starting")
        self._status_values: dict[str, object] = {}
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self.every(1.0, self.publish_status)

    def create_publisher(self, *arguments: Any, **options: Any) -> Publisher:
        """Without rclpy's two default event handlers, which the executor polls at every wake.

        They warn of a QoS mismatch, as the subscriber's own do, and double the cost of a callback.
        """
        options.setdefault("event_callbacks", PublisherEventCallbacks(use_default_callbacks=False))
        return super().create_publisher(*arguments, **options)

    def every(self, period: float, callback: Callable[[], None]) -> Timer:
        """A timer in seconds of real time, which a paused or jumping /clock does not disturb."""
        return self.create_timer(period, callback, clock=self._steady_clock)

    def report(self, level: bytes, message: str, **values: object) -> None:
        """Set the node's status. A new message is logged and sent at once; values each second.

        Values stay until they are given again. Keep figures that change out of `message`.
        """
        self.note(**values)
        if (level, message) == self._status:
            return
        self._status = (level, message)
        # rclpy ties a severity to each line that logs.
        if level == OK:
            self.get_logger().info(message)
        elif level == WARN:
            self.get_logger().warning(message)
        else:
            self.get_logger().error(message)
        self.publish_status()

    def note(self, **values: object) -> None:
        """Set values of the node's status, and leave its message."""
        self._status_values.update(values)

    def announce_connections(self, **values: object) -> None:
        """Set `values`, and ``inputs`` to the topics whose publishers it has found.

        A change is sent at once, because a recording waits for it.
        """
        found = sorted(s.topic_name for s in self.subscriptions if s.get_publisher_count())
        values["inputs"] = " ".join(found)
        if any(self._status_values.get(name) != value for name, value in values.items()):
            self.note(**values)
            self.publish_status()

    def close(self) -> None:
        """Release what the node holds. Called once at the end, while it can still publish."""

    def number(
        self, name: str, default: float, about: str, low: float = -math.inf, high: float = math.inf
    ) -> float:
        """A finite parameter from `low` to `high`; ``20``, ``20.0`` and ``5e-6`` all count."""
        given = self._declare(name, default, about)
        try:
            value = math.nan if isinstance(given, bool) else float(given)
        except (TypeError, ValueError):
            value = math.nan
        if not math.isfinite(value):
            raise InputError(f"parameter {name} must be a number, not {given!r} ({about})")
        if not low <= value <= high:
            limit = f"at least {low:g}" if value < low else f"at most {high:g}"
            raise InputError(f"parameter {name} must be {limit}, not {value:g} ({about})")
        return value

    def integer(
        self, name: str, default: int, about: str, low: float = -math.inf, high: float = math.inf
    ) -> int:
        """A whole number from `low` to `high`."""
        value = self.number(name, default, about, low, high)
        if not value.is_integer():
            raise InputError(f"parameter {name} must be a whole number, not {value:g} ({about})")
        return int(value)

    def text(self, name: str, default: str, about: str, choices: Sequence[str] = ()) -> str:
        """A string, also where it looks like a number."""
        value = str(self._declare(name, default, about))
        if choices and value not in choices:
            raise InputError(f"parameter {name} must be one of {', '.join(choices)}, not {value!r}")
        return value

    def flag(self, name: str, default: bool, about: str) -> bool:
        """A switch."""
        given = self._declare(name, default, about)
        if (word := str(given).lower()) not in _FLAGS:
            raise InputError(f"parameter {name} must be true or false, not {given!r}")
        return _FLAGS[word]

    def question_mistyped_parameters(self) -> None:
        """Warn of a parameter that is nearly one of ours; ROS ignores it without a word."""
        known = list(self.get_parameters_by_prefix(""))
        for name in self._parameter_overrides.keys() - set(known):
            for meant in difflib.get_close_matches(name, known, n=1, cutoff=0.8):
                self.get_logger().warning(f"there is no parameter {name}; did you mean {meant}?")

    def _declare(self, name: str, default: object, about: str) -> Any:
        descriptor = ParameterDescriptor(description=about, dynamic_typing=True, read_only=True)
        value = self.declare_parameter(name, default, descriptor).value
        return default if value is None else value

    def publish_status(self) -> None:
        """Send the status now. While the node spins, a timer does so every second."""
        # A worker thread may report at any moment.
        (level, message), values = self._status, self._status_values.copy()
        name = self.get_fully_qualified_name().lstrip("/")
        status = DiagnosticStatus(level=level, name=name, message=message)
        status.values = [KeyValue(key=k, value=str(v)) for k, v in values.items()]
        array = DiagnosticArray(status=[status])
        array.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(array)


class _StopRequest:
    """Turns SIGINT and SIGTERM into a flag, so that no callback and no `close` is cut short."""

    def __init__(self) -> None:
        self.requested = False
        self.interrupt = False
        """Whether the first signal also raises KeyboardInterrupt, as it must in a slow start."""
        for number in _STOP_SIGNALS:
            signal.signal(number, self._handle)

    def _handle(self, number: int, frame: FrameType | None) -> None:
        first, self.requested = not self.requested, True
        if first and self.interrupt:
            raise KeyboardInterrupt


def spin(
    make_node: Callable[[], BaseNode], args: list[str] | None = None, *, images: bool = False
) -> int:
    """Run a node until it finishes or a signal comes, and return the exit status.

    The status is 0, or 2 after an InputError, whose message goes to stderr.
    `images` is for a node that publishes large ones.
    """
    stop = _StopRequest()
    parent = os.environ.pop(PARENT_VARIABLE, None)
    node = None
    try:
        keep_freed_memory()
        if images:
            widen_shared_memory()
        _init(args)
        stop.interrupt = True
        node = make_node()
        stop.interrupt = False
        node.question_mistyped_parameters()
        spare_start_up_objects()
        executor = SingleThreadedExecutor()
        executor.add_node(node)
        while not (stop.requested or node.finished or _orphaned(parent)):
            executor.spin_once(timeout_sec=_SIGNAL_POLL)
    except KeyboardInterrupt:
        pass
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return BAD_INPUT
    finally:
        stop.interrupt = False
        if node is not None:
            node.close()
            node.destroy_node()
        rclpy.try_shutdown()
        # The interpreter drops its handlers as it ends, and a second Ctrl-C would then kill it.
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
    return 0


def _init(args: list[str] | None) -> None:
    remove_half_made_ports()
    try:
        rclpy.init(args=args, signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS did not start: {str(error).partition(', at ')[0]}") from error


def _orphaned(parent: str | None) -> bool:
    return parent is not None and parent != str(os.getppid())
