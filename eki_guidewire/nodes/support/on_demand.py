"""Subscriptions that are read by the thread that needs them, and do not wake the executor.

A wake costs rclpy about a millisecond under the interpreter's lock, which a tracker in another
thread then waits for. A drive and a force sensor would cause several in every frame.
"""

import contextlib
import threading
import time
from collections.abc import Callable
from typing import Any

from rclpy.context import Context
from rclpy.exceptions import InvalidHandle
from rclpy.guard_condition import GuardCondition
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.subscription import Subscription

from eki_guidewire.nodes.support.subscriptions import Gate


class OnDemand(Gate):
    """A callback group. Call `take` often enough that its queues in DDS do not overflow."""

    def __init__(self, context: Context) -> None:
        super().__init__(lambda: False)
        self.lock = threading.RLock()
        """Held while the callbacks run."""
        self._context, self._woken = context, GuardCondition(None, None, context)

    def add_entity(self, entity: Any) -> None:
        super().add_entity(entity)
        self.wake()

    def wake(self) -> None:
        """Have `wait_for` look at its condition again."""
        self._woken.trigger()

    def take(self) -> None:
        """Run the callbacks for all that has arrived, in this thread."""
        self._take()
        self.wake()

    def wait_for(self, condition: Callable[[], object], seconds: float) -> bool:
        """Take messages as they come, until it holds or for so long. Gives whether it does.

        Only one thread may wait.
        """
        end = time.monotonic() + seconds
        while True:
            with self.lock:
                if condition():
                    return True
            if (left := end - time.monotonic()) <= 0:
                return False
            self._sleep(left)
            self._take()

    def _subscriptions(self) -> list[Subscription]:
        found = (reference() for reference in self.entities.copy())
        return [one for one in found if isinstance(one, Subscription)]

    def _take(self) -> None:
        with self.lock:
            for subscription in self._subscriptions():
                _empty(subscription)

    def _sleep(self, seconds: float) -> None:
        """Until a message is there. rclpy's public ways to wait for one all run an executor."""
        with contextlib.ExitStack() as in_use:
            handles = []
            for subscription in self._subscriptions():
                with contextlib.suppress(InvalidHandle):  # It may have been replaced.
                    in_use.enter_context(subscription.handle)
                    handles.append(subscription.handle)
            waiting = rclpy_implementation.WaitSet(
                len(handles), 1, 0, 0, 0, 0, self._context.handle
            )
            waiting.add_guard_condition(self._woken.handle)
            for handle in handles:
                waiting.add_subscription(handle)
            waiting.wait(round(seconds * 1e9))


def _empty(subscription: Subscription) -> None:
    """A publisher that outruns the callback does not hold it for more than one queue."""
    with contextlib.suppress(InvalidHandle), subscription.handle:
        for _ in range(subscription.qos_profile.depth):
            taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
            if taken is None:
                return
            subscription.callback(taken[0])
