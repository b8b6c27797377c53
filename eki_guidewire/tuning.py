"""Settings for a process that handles a stream of images."""

import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3


def keep_freed_memory() -> None:
    """Have glibc reuse image-sized blocks, whose page faults otherwise cost more than a copy."""
    if sys.platform == "linux" and (mallopt := getattr(ctypes.CDLL(None), "mallopt", None)):
        mallopt(_M_MMAP_THRESHOLD, 32 << 20)
        mallopt(_M_TRIM_THRESHOLD, 128 << 20)


def spare_start_up_objects() -> None:
    """Keep all that exists by now from the collector, whose pass over it would stall a frame."""
    gc.collect()
    gc.freeze()


@contextmanager
def start_up_objects_spared() -> Iterator[None]:
    """The same for a while, in a command that may run within another program."""
    gc.freeze()
    try:
        yield
    finally:
        gc.unfreeze()


def usable_cores() -> int:
    """Those that this process may run on, which `taskset` or a container can make fewer."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def use_one_blas_thread() -> None:
    """The matrices are small, so more threads only spin. Call it before numpy is imported."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
