"""When the active strip changes, and to which."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from eki_guidewire.errors import InputError

Schedule = Callable[[np.random.Generator], Iterator[float]]
"""Yields the waits between switches. The inversion is finished when they end."""


@dataclass(frozen=True)
class Switching:
    """The paper's schedule: random waits at the rate 1 / η = a t + b, then evenly spaced ones."""

    a: float = 10.0
    b: float = 10.0
    random_until: float = 10.0
    even_switches: int = 1000
    end: float = 10_000.0

    def __post_init__(self) -> None:
        if not (self.a >= 0 and self.b > 0 and 0 <= self.random_until <= self.end < math.inf):
            raise InputError("Switching needs a >= 0, b > 0 and 0 <= random_until <= end.")
        if self.even_switches < (1 if self.end > self.random_until else 0):
            raise InputError("Switching needs even_switches of 1 or more to reach its end.")

    def wait(self, time: float, rng: np.random.Generator) -> float:
        """One wait from `time`. It survives Δ with probability exp(-(a t + b) Δ - a Δ² / 2)."""
        rate, hazard = self.a * time + self.b, rng.standard_exponential()
        return 2 * hazard / (rate + math.sqrt(rate * rate + 2 * self.a * hazard))

    def __call__(self, rng: np.random.Generator) -> Iterator[float]:
        time = 0.0
        while time < self.random_until:
            wait = self.wait(time, rng)
            yield min(wait, self.random_until - time)
            time += wait
        if self.end > self.random_until:
            wait = (self.end - self.random_until) / self.even_switches
            yield from itertools.repeat(wait, self.even_switches)


@dataclass(frozen=True)
class Steps:
    """Waits of `first`, each `growth` times the last; `count` of them, or without end."""

    first: float = 1.0
    growth: float = 1.0
    count: int | None = None

    def __post_init__(self) -> None:
        if not (0 < self.first < math.inf and 0 < self.growth < math.inf):
            raise InputError("Steps needs a first wait and a growth above 0.")

    def __call__(self, rng: np.random.Generator) -> Iterator[float]:
        wait = self.first
        for _ in itertools.count() if self.count is None else range(self.count):
            yield wait
            wait = min(wait * self.growth, 1e100)


SCHEDULES: dict[str, Schedule] = {
    "constant": Steps(),
    "geometric": Steps(growth=1.2),
    "paper": Switching(),
}


def visits(
    schedule: Schedule, strips: int, rng: np.random.Generator, sweep: bool = False
) -> Iterator[tuple[int, float]]:
    """(strip, wait) pairs. The first strip is uniform, and each next is uniform among the others.

    With `sweep`, each run of `strips` visits is instead a random permutation of them all.
    The waits do not depend on the number of strips, so full and subsampled runs share them.
    """
    if sweep and isinstance(schedule, Steps):  # It draws nothing, and spawning is dear.
        for_waits = for_strips = rng
    else:
        for_waits, for_strips = rng.spawn(2)
    if sweep:
        order = (int(strip) for _ in itertools.count() for strip in for_strips.permutation(strips))
        yield from zip(order, schedule(for_waits), strict=False)
        return
    strip = int(for_strips.integers(strips))
    for wait in schedule(for_waits):
        yield strip, wait
        strip = (strip + 1 + int(for_strips.random() * (strips - 1))) % strips
