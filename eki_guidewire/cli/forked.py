"""A function that carries on in a copy of this process, out of the way of the interpreter's lock.

A spawned worker would import the caller's script again, and load every kernel a second time.
"""

import mmap
import os
import pickle
import signal
import sys
import warnings
from collections.abc import Callable
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, Generic, TypeVar

import cv2
import numpy as np

from eki_guidewire.tuning import usable_cores

T = TypeVar("T")
_LARGE = 1 << 16  # bytes from which an array goes through shared memory


class Forked(Generic[T]):
    """Calls `function` here until `fork`, and here again once the copy has failed.

    The copy has the function's state from the fork on. Arrays of up to `size` bytes in a call, or
    in its result, need not pass through a pipe. One thread may call at a time.
    """

    def __init__(self, function: Callable[..., T], size: int) -> None:
        self._function, self._size = function, max(size, _LARGE)
        self._child: tuple[int, _Channel] | None = None

    def __call__(self, *arguments: object) -> T:
        if self._child is not None:
            try:
                self._child[1].send(arguments)
                result: T = self._child[1].receive()
                return result
            except (EOFError, OSError):
                self.close()  # If the function raised, it now does so here, with its traceback.
        return self._function(*arguments)

    def fork(self) -> None:
        """Move to a copy, if there is a core and memory for one."""
        if usable_cores() < 2 or sys.platform != "linux":
            return
        threads = cv2.getNumThreads()
        cv2.setNumThreads(1)  # The copy would wait for OpenCV's threads, which it does not have.
        try:
            shared, (ours, theirs) = mmap.mmap(-1, self._size), Pipe()
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                child = os.fork()
            if child == 0:
                ours.close()
                self._serve(_Channel(theirs, shared))
            theirs.close()
            self._child = child, _Channel(ours, shared)
        except OSError:
            pass
        finally:
            cv2.setNumThreads(threads)

    def close(self) -> None:
        """End the copy."""
        child, self._child = self._child, None
        if child is not None:
            os.kill(child[0], signal.SIGKILL)
            os.waitpid(child[0], 0)

    def _serve(self, channel: "_Channel") -> None:
        try:
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            sys.stderr = sys.__stderr__  # not through a progress bar, whose lock may be held
            while True:
                channel.send(self._function(*channel.receive()))
        finally:
            os._exit(0)  # Exit handlers and unwritten buffers are the parent's.


class _Channel:
    """One end of a pipe. Each message is answered before the next, so both share one buffer."""

    def __init__(self, pipe: Connection, shared: mmap.mmap) -> None:
        self._pipe, self._shared = pipe, np.frombuffer(shared, np.uint8)

    def send(self, value: object) -> None:
        ends = [0]

        def stays_in_band(buffer: pickle.PickleBuffer) -> bool:
            data = np.frombuffer(buffer.raw(), np.uint8)
            if not _LARGE <= len(data) <= len(self._shared) - ends[-1]:
                return True
            self._shared[ends[-1] : ends[-1] + len(data)] = data
            ends.append(ends[-1] + len(data))
            return False

        pickled = pickle.dumps(value, 5, buffer_callback=stays_in_band)
        self._pipe.send_bytes(pickle.dumps((pickled, ends)))

    def receive(self) -> Any:
        pickled, ends = pickle.loads(self._pipe.recv_bytes())
        spans = zip(ends, ends[1:], strict=False)
        return pickle.loads(pickled, buffers=[self._shared[a:b].copy() for a, b in spans])
