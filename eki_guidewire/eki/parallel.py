"""Evaluating an ensemble through any `concurrent.futures` executor."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from functools import partial
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from eki_guidewire.arrays import Floats
from eki_guidewire.eki.failures import AllMembersFailed
from eki_guidewire.eki.pool import ProcessPool
from eki_guidewire.errors import InputError
from eki_guidewire.tuning import usable_cores

T = TypeVar("T")

MAX_WORKERS = 1024
_CONNECT_SECONDS = 10


def make_executor(workers: int | None = None, dask_address: str | None = None) -> Executor:
    """Local processes, one for each core by default, or the Dask cluster at an address.

    Shut it down when done, or use it in a `with` block.
    """
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise InputError(f"workers is {workers}; give 1 to {MAX_WORKERS}.")
    if dask_address:
        return _DaskExecutor(dask_address)
    return ProcessPool(workers or usable_cores())


def map_members(
    forward: Callable[..., ArrayLike],
    members: Iterable[Any],
    executor: Executor | None = None,
    *,
    rng: np.random.Generator | None = None,
) -> Floats:
    """`forward(member)` for each member, stacked. Without an executor it runs in this process.

    A member that raises, loses its worker or returns an unusual shape gets NaN. With `rng`, the
    call is `forward(member, rng)` with a stream for each member, whichever worker runs it.
    """
    calls = [partial(forward, member) for member in members]
    if rng is not None:
        calls = [partial(c, own) for c, own in zip(calls, rng.spawn(len(calls)), strict=True)]
    answers = [_attempt(call) for call in calls] if executor is None else _gather(calls, executor)
    shapes = [answer.shape for answer in answers if not isinstance(answer, Exception)]
    if not shapes:
        first = next((answer for answer in answers if isinstance(answer, Exception)), None)
        raise AllMembersFailed(
            f"The forward model failed for all {len(calls)} members, the first with {first!r}. "
            "Check it on one member, or narrow the bounds to where it works."
        ) from first
    shape = max(dict.fromkeys(shapes), key=lambda one: (one != (), shapes.count(one)))
    outputs = np.full((len(calls), *(shape or (1,))), np.nan)
    for row, answer in zip(outputs, answers, strict=True):
        if not isinstance(answer, Exception) and answer.shape == shape:
            row[...] = answer
    return outputs


def _attempt(call: Callable[[], ArrayLike]) -> Floats | Exception:
    try:
        return np.array(call(), float)
    except Exception as error:
        return error


def _gather(calls: list[partial[ArrayLike]], executor: Executor) -> list[Floats | Exception]:
    futures = [executor.submit(call) for call in calls]
    try:
        answers = [_attempt(future.result) for future in futures]
    finally:
        for future in futures:
            future.cancel()
    # Dask blames every call that was queued on a dying worker. Alone, only the culprit fails.
    return [
        _attempt(executor.submit(call).result)
        if type(answer).__name__ == "KilledWorker"
        else answer
        for call, answer in zip(calls, answers, strict=True)
    ]


class _DaskExecutor(Executor):
    """A Dask client's executor that closes the client with itself."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('Dask is not installed: pip install "eki_guidewire[dask]".') from None
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address} ({error}). "
                "Start one with `dask scheduler` and give its address, tcp://HOST:PORT."
            ) from None
        self._executor = self._client.get_executor(pure=False)

    def submit(self, fn: Callable[..., T], /, *args: Any, **kwargs: Any) -> Future[T]:
        # Dask would take keywords such as `key` for its own, and search tuples for tasks.
        return self._executor.submit(partial(fn, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        if self._client.status == "running":
            self._executor.shutdown(wait=wait and not cancel_futures)
            self._client.close()
