"""The vector of unknowns, and what a group of them must say about itself.

An entry is an offset from a central value: a logarithmic one for the positive quantities, so that
a ratio such as E / density is linear. Places and lengths are in flat pixels.
"""

import math
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numba import njit

from eki_guidewire.arrays import Bools, Floats, Ints
from eki_guidewire.estimation.inference.gaussian import Posterior
from eki_guidewire.estimation.measurement.observation import Normal, Observation, Shown
from eki_guidewire.estimation.model.curves import Curve, Untidiness
from eki_guidewire.estimation.model.stated import curved_tip, measured
from eki_guidewire.estimation.plane import Plane
from eki_guidewire.estimation.result import Result
from eki_guidewire.estimation.scene import Scene, Tip
from eki_guidewire.vision.landmarks import Landmarks

Effect = Literal["rod", "picture"]
"""Whether an unknown needs a rod solve, or only changes how the solved wire is shown."""


@dataclass(frozen=True)
class Unknown:
    """One entry: the value at offset 0, the prior's standard deviation, and the hard limit."""

    centre: float
    sigma: float
    limit: float = math.inf
    logarithmic: bool = False
    reach: float = 40.0
    """How far it can move before the shape's response is far from linear."""
    effect: Effect = "rod"
    per_frame: bool = False


class Unknowns:
    """The layout: first those that all frames share, then each frame's own."""

    def __init__(self, entries: Mapping[str, Unknown], known: Mapping[str, float]) -> None:
        self.known = dict(known)
        self.names = sorted(entries, key=lambda name: entries[name].per_frame)
        self.index = {name: position for position, name in enumerate(self.names)}
        self.shared = sum(not entry.per_frame for entry in entries.values())
        self.centre, self.sigma, self.limit, self.logarithmic, self.reach = (
            np.array([getattr(entries[name], column) for name in self.names])
            for column in ("centre", "sigma", "limit", "logarithmic", "reach")
        )
        self._places: dict[tuple[str, ...], Ints] = {}

    def __len__(self) -> int:
        return len(self.names)

    def values(self, points: Floats) -> "Values":
        """The quantities at points (J, n), or at one. Entries left off the end are at offset 0."""
        offsets = np.array(points, float, order="C", ndmin=2)
        return Values(self, _quantities(offsets, self.centre, self.logarithmic))

    def places(self, names: tuple[str, ...]) -> Ints:
        """The indices of these entries."""
        if (found := self._places.get(names)) is None:
            found = self._places[names] = np.array([self.index[name] for name in names], int)
        return found

    def value(self, point: Floats, name: str) -> float:
        """One quantity at one point."""
        return float(self.values(point)[name][0])

    def direction(self, **weights: float) -> Floats:
        """(n,) with these weights on the entries that exist."""
        return np.array([weights.get(name, 0.0) for name in self.names])

    def priors(self, given: Mapping[str, Normal]) -> tuple[Floats, Floats]:
        """(mean, standard deviation), each (n,), with these in place of the entries' own."""
        mean, sigma = np.zeros(len(self)), self.sigma.copy()
        for name, normal in given.items():
            if name in self.index and math.isfinite(sum(normal)):
                mean[self.index[name]], sigma[self.index[name]] = normal
        return mean, sigma


@njit(cache=True)
def _quantities(offsets: Floats, centre: Floats, logarithmic: Bools) -> Floats:
    table = np.empty((len(offsets), len(centre)))
    for j in range(len(offsets)):
        for k in range(len(centre)):
            offset = offsets[j, k] if k < offsets.shape[1] else 0.0
            table[j, k] = centre[k] * math.exp(offset) if logarithmic[k] else centre[k] + offset
    return table


@dataclass(frozen=True, eq=False)
class Values:
    """J members' quantities by name, in their own units."""

    unknowns: Unknowns
    table: Floats

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, name: str) -> Floats:
        """(J,), whether it is estimated or known. One that is neither is 0."""
        if (column := self.unknowns.index.get(name)) is not None:
            return self.table[:, column]
        same = np.empty(len(self.table))
        same.fill(self.unknowns.known.get(name, 0.0))
        return same

    def columns(self, names: Iterable[str]) -> Floats:
        """(J, k), of names that are all estimated."""
        return self.table.take(self.unknowns.places(tuple(names)), axis=1)


@dataclass(eq=False)
class Draft:
    """J rod cases while the groups fill them in. Places and the length are in flat pixels."""

    scale: Floats
    """(J,) metres in one flat pixel."""
    clamp: Floats
    length: Floats
    discs: Floats
    """(J, discs, 3): x, y and radius."""
    wall_shift: Floats
    rod: dict[str, Any] = field(default_factory=dict)
    """The other arguments of `Cases.of`, in its units."""
    wall_turn: float = 0.0
    """Radians about the scene's clamp, before `wall_shift`."""


@dataclass(frozen=True)
class Given:
    """All that is known before the first frame."""

    scene: Scene
    plane: Plane
    prior: Result | None
    untidy: Untidiness = field(default_factory=Untidiness)

    @cached_property
    def measured(self) -> tuple[Curve, Curve]:
        """What the prior adds to the logarithm of the wire's stiffness, and to its curvature."""
        return measured(self.scene, self.prior)

    @cached_property
    def tip(self) -> Tip | None:
        """The wire's curved tip, whether stated or measured."""
        return curved_tip(self.scene, self.measured[1])

    @property
    def enters(self) -> bool:
        """Whether the holder is out of view. Estimated tip loads fix the cropped wire's pose."""
        loads = (v for k, v in self.scene.parameters if k.startswith("tip_"))
        anywhere = sys.maxsize, sys.maxsize
        return self.scene.has_entry(anywhere) and not any(isinstance(v, tuple) for v in loads)

    @property
    def turns(self) -> bool:
        """Whether the wire's rotation must be estimated."""
        return bool(self.scene.wire.tip or self.measured[1] or self.untidy.oblique)


class Group:
    """Unknowns that belong together. A subclass fills in what concerns it."""

    def __init__(self, given: Given) -> None:
        self.given = given
        self.unknowns: dict[str, Unknown] = {}
        self.known: dict[str, float] = {}

    def prior(self, landmarks: Landmarks) -> dict[str, Normal]:
        """Offsets of shared unknowns, where the fixed things in view tell more than the scene."""
        return {}

    def carried_over(self, centre: Values) -> list[tuple[dict[str, float], Normal]]:
        """Weighted sums of offsets from `centre` that an earlier result has measured."""
        return []

    def frame_prior(
        self, observation: Observation, landmarks: Landmarks, believed: Values
    ) -> dict[str, Normal]:
        """Offsets of the frame's own unknowns."""
        return {}

    def load(self, values: Values, observation: Observation, draft: Draft) -> None:
        """The effect on the rod."""

    def show(self, values: Values, observation: Observation, shown: Shown) -> None:
        """The effect on what the camera and the sensor make of the solved rod."""

    def effects(self, observation: Observation, touched: set[int]) -> dict[str, Effect]:
        """The unknowns that have a slope, in a frame whose wire touches these obstacles."""
        return {name: unknown.effect for name, unknown in self.unknowns.items()}

    def reach(self, values: Values) -> dict[str, float]:
        """Those reaches that depend on the point."""
        return {}

    def revise(self, observation: Observation, shown: Shown, touched: set[int]) -> bool:
        """See an explained frame's best wire. True if that has changed the group's `prior`."""
        return False

    def report(self, unknowns: Unknowns, posterior: Posterior) -> dict[str, Any]:
        """Fields of the `Result`. Its `notes` are added to the others."""
        return {}
