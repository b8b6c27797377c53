"""Subscriptions that are read when a frame needs them, and do not wake the executor.

A wake costs rclpy about a millisecond under the interpreter's lock, which a tracker in another
thread then waits for. A drive and a force sensor would cause several in every frame.
"""

import contextlib
import threading
import time
from collections.abc import Callable

from rclpy.exceptions import InvalidHandle
from rclpy.subscription import Subscription

from eki_guidewire.nodes.support.subscriptions import Gate

_POLL = 0.001  # seconds


class OnDemand(Gate):
    """A callback group. Call `take` often enough that its queues in DDS do not overflow."""

    def __init__(self) -> None:
        super().__init__(lambda: False)
        self.lock = threading.RLock()
        """Held while the callbacks run."""

    def take(self) -> None:
        """Run the callbacks for all that has arrived, in this thread."""
        with self.lock:
            for reference in self.entities.copy():
                if isinstance(subscription := reference(), Subscription):
                    _empty(subscription)

    def wait_for(self, condition: Callable[[], bool], seconds: float) -> bool:
        """Take messages until it holds, or for so long. Gives whether it does."""
        end = time.monotonic() + seconds
        with self.lock:
            holds = condition()
        while not holds and time.monotonic() < end:
            time.sleep(_POLL)
            with self.lock:
                self.take()
                holds = condition()
        return holds


def _empty(subscription: Subscription) -> None:
    """A publisher that outruns the callback does not hold it for more than one queue."""
    with contextlib.suppress(InvalidHandle), subscription.handle:  # It may have been replaced.
        for _ in range(subscription.qos_profile.depth):
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
            if taken is None:
                return
            subscription.callback(taken[0])
