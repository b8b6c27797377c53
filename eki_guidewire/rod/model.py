"""What every rod model takes and returns.

Lengths are in metres in the frame ``clamp``: the origin is where the wire leaves its holder,
x points right, y up and z out of the wire's plane, toward the camera.
"""

import math
from dataclasses import dataclass, field, fields
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from eki_guidewire.arrays import Bools, Floats, Ints
from eki_guidewire.errors import InputError

_DEFAULTS = {
    "knots": 0.0,
    "rest_curvature": 0.0,
    "stiffness_share": 1.0,
    "point_loads": 0.0,
    "max_work": math.inf,
    "sticking": 0.0,
}
"""Of the fields of `Cases` that may be left out."""


def _left_out() -> Floats:
    return np.zeros(0)


@dataclass(frozen=True)
class Wire:
    """What is the same for every member of an ensemble."""

    stiffness_profile: tuple[tuple[float, float], ...] = ()
    """(distance from the tip, share of E), linear between the points and constant beyond."""
    tip_length: float = 0.0
    tip_angle: float = 0.0
    """Radians that the tip's arc turns at rest, counter-clockwise at rotation 0."""
    poisson_ratio: float = 0.3


@dataclass(frozen=True, eq=False)
class Surroundings:
    """Gravity and the fixed walls. Discs vary by member, so they are in `Cases`."""

    gravity: tuple[float, float, float] = (0.0, 0.0, 0.0)
    walls: tuple[Floats, ...] = ()
    """Polylines, each (points, 2), that the wire touches from either side."""
    lid_gap: float = math.inf
    """Distance between a frictionless floor and lid, which lie symmetrically about z = 0."""


@dataclass(frozen=True, eq=False)
class Cases:
    """J load cases, one for each member. Build them with `Cases.of`, which broadcasts."""

    youngs_modulus: Floats
    density: Floats
    diameter: Floats
    length: Floats
    """Free length, from the clamp to the tip."""
    clamp_angle: Floats
    """Direction in which the wire leaves the clamp, counter-clockwise from x."""
    rotation: Floats
    """Turn of the clamp, right-handed about the feed direction. Not wrapped."""
    friction: Floats
    sliding: Floats
    """+1 when the wire was last fed, -1 when withdrawn; between, that share of friction acts."""
    wall_stiffness: Floats
    """N/m at each contact; infinite for rigid walls."""
    tip_force: Floats = field(metadata={"shape": (3,)})
    tip_moment: Floats = field(metadata={"shape": (3,)})
    wall_shift: Floats = field(metadata={"shape": (2,)})
    """Added to the walls' points, since the clamp's place among them is uncertain."""
    discs: Floats
    """(J, discs, 3): x, y and radius of cylinders that stand along z."""
    knots: Floats = field(default_factory=_left_out)
    """(J, K) metres from the tip, rising. The next two are linear between them, constant beyond."""
    rest_curvature: Floats = field(default_factory=_left_out)
    """(J, K) in 1/m, counter-clockwise toward the tip at rotation 0; added to the curved tip's."""
    stiffness_share: Floats = field(default_factory=_left_out)
    """(J, K), above 0. It multiplies `youngs_modulus` and the `Wire`'s own profile."""
    point_loads: Floats = field(default_factory=_left_out)
    """(J, P, 3): metres along the wire from the clamp, and newtons on the wire along x and y.

    A place beyond either end counts as that end.
    """
    max_work: Floats = field(default_factory=_left_out)
    """(J,). A member whose `Equilibria.work` would pass it stops, and has not converged."""
    sticking: Floats = field(default_factory=_left_out)
    """(J,). At 0, a change of `sliding` acts on all contacts at once, however short the move.

    At 1, with `sliding` at +1 or -1, each contact keeps the friction that it had in the start state
    until the wire slips there. The change of `length` is then taken as the drive's true move.
    """

    def __post_init__(self) -> None:
        """Broadcast the optional fields, and fill in those that were left out."""
        members, knots = len(self), np.shape(self.knots)[-1:]
        loads = np.shape(self.point_loads)[-2] if np.ndim(self.point_loads) > 1 else 0
        tails = knots, knots, knots, (loads, 3), (), ()
        for name, tail in zip(_DEFAULTS, tails, strict=True):
            given = np.asarray(getattr(self, name), float)
            object.__setattr__(self, name, _filled(name, given, (members, *tail)))

    @classmethod
    def of(
        cls,
        *,
        youngs_modulus: ArrayLike,
        diameter: ArrayLike,
        length: ArrayLike,
        density: ArrayLike = 0.0,
        clamp_angle: ArrayLike = 0.0,
        rotation: ArrayLike = 0.0,
        friction: ArrayLike = 0.0,
        sliding: ArrayLike = 1.0,
        wall_stiffness: ArrayLike = math.inf,
        tip_force: ArrayLike = (0.0, 0.0, 0.0),
        tip_moment: ArrayLike = (0.0, 0.0, 0.0),
        wall_shift: ArrayLike = (0.0, 0.0),
        discs: ArrayLike = (),
        knots: ArrayLike = (),
        rest_curvature: ArrayLike = (),
        stiffness_share: ArrayLike = (),
        point_loads: ArrayLike = (),
        max_work: ArrayLike = math.inf,
        sticking: ArrayLike = False,
    ) -> "Cases":
        """Each argument is one value for all members, or has a leading axis of length J."""
        discs, point_loads = _rows_of_three(discs), _rows_of_three(point_loads)
        knots = np.atleast_1d(np.asarray(knots, float))
        scalars = (youngs_modulus, density, diameter, length, clamp_angle, rotation)
        given = [
            np.asarray(value, float)
            for value in (*scalars, friction, sliding, wall_stiffness)
            + (tip_force, tip_moment, wall_shift, discs)
            + (knots, rest_curvature, stiffness_share, point_loads, max_work, sticking)
        ]
        tails = [*_TAILS, discs.shape[-2:], *[knots.shape[-1:]] * 3, point_loads.shape[-2:], (), ()]
        members = max([len(v) if v.ndim > len(t) else 1 for v, t in zip(given, tails, strict=True)])
        columns = zip(_NAMES, given, tails, strict=True)
        return _unchecked({name: _filled(name, v, (members, *tail)) for name, v, tail in columns})

    def __len__(self) -> int:
        return len(self.length)

    def take(self, members: ArrayLike) -> "Cases":
        """The members at these indices."""
        index = np.asarray(members)
        index = np.flatnonzero(index) if index.dtype == bool else index
        return _unchecked({name: getattr(self, name).take(index, axis=0) for name in _NAMES})

    def changed(self, **columns: ArrayLike) -> "Cases":
        """With other values in some fields, broadcast to their present shapes."""
        new = {
            name: _broadcast(name, np.asarray(value, float), getattr(self, name).shape)
            for name, value in columns.items()
        }
        return _unchecked(vars(self) | new)


_NAMES = [f.name for f in fields(Cases)]
_TAILS = [f.metadata.get("shape", ()) for f in fields(Cases)[: _NAMES.index("discs")]]


def _unchecked(columns: dict[str, Floats]) -> Cases:
    """Of fields that have their full shapes. Checking them would take longer than a warm solve."""
    cases = object.__new__(Cases)
    vars(cases).update(columns)
    return cases


def _rows_of_three(given: ArrayLike) -> Floats:
    rows = np.asarray(given, float)
    return rows if rows.ndim > 1 else rows.reshape(-1, 3)


def _filled(name: str, given: Floats, shape: tuple[int, ...]) -> Floats:
    """A new array of this shape; of the field's default, if that was left out."""
    if given.shape == shape:
        return given.copy()
    left_out = not given.size and name in _DEFAULTS
    return _broadcast(name, np.array(_DEFAULTS[name]) if left_out else given, shape)


def _broadcast(name: str, given: Floats, shape: tuple[int, ...]) -> Floats:
    filled = np.empty(shape)
    try:
        if given.ndim and given.size and 0 in shape[1:]:
            raise ValueError
        filled[...] = given
    except ValueError:
        raise InputError(
            f"{name} has the shape {given.shape}, but the members and their knots, discs or loads "
            f"need {shape}; give one value for all members, or one for each"
        ) from None
    return filled


@dataclass(frozen=True, eq=False)
class Equilibria:
    """The resting shape and forces of J members.

    A contact is one unbroken stretch of touch with a disc or wall. The contact arrays have C slots
    for each member, ordered from clamp to tip; an empty slot has obstacle -1 and zero force.
    """

    converged: Bools
    """(J,). The other arrays mean nothing for a member that did not converge."""
    centerline: Floats
    """(J, nodes, 3), from the clamp to the tip; a polyline, not evenly spaced."""
    axial_force: Floats
    """(J,) force of the drive on the wire along the feed direction, positive when pushing."""
    contact_obstacle: Ints
    """(J, C): the discs are numbered first, then the walls."""
    contact_point: Floats
    """(J, C, 3)."""
    contact_force: Floats
    """(J, C, 3) normal force on the obstacle."""
    peak_force: Floats
    """(J,) greatest normal force at one contact on the way from the start state to here."""
    state: Floats
    """(J, S). Opaque; a row continues that member in a later `RodModel.solve`."""
    work: Floats = field(default_factory=_left_out)
    """(J,) the solver's effort, also where it failed. It is about proportional to time.

    The unit is one Newton iteration of a free, planar rod of 24 elements, or ten time steps of a
    PyElastica rod of 20; dearer iterations and steps count for more.
    """

    def __post_init__(self) -> None:
        if not self.work.size:
            object.__setattr__(self, "work", np.zeros(len(self.converged)))

    @property
    def wall_force(self) -> Floats:
        """(J,) greatest normal force at any one contact."""
        squares = np.einsum("jck,jck->jc", self.contact_force, self.contact_force)
        return np.asarray(np.sqrt(squares.max(axis=1, initial=0.0)))


def wires_on_path(cases: Cases, start: Floats) -> int:
    """How many wires `RodModel.solve_path` is given."""
    if np.ndim(start) != 2 or not len(start) or len(cases) % len(start):
        raise InputError(
            f"a path has {len(cases)} cases and start states of the shape {np.shape(start)}; "
            "give one state for each wire, and one case for each wire at each pose"
        )
    return len(start)


class RodModel(Protocol):
    """Predicts stable resting shapes. Built from a `Wire` and its `Surroundings`."""

    @property
    def precision(self) -> float:
        """Tip error, as a share of the length, that is left when a solve stops iterating."""

    def solve(self, cases: Cases, start: Floats | None = None) -> Equilibria:
        """Find each member's equilibrium. A member that fails is marked; nothing is raised.

        `start` is (J, S), or (S,) for all members. The wire is fed and turned from the length and
        rotation held there, so it keeps to its side of each obstacle. Without it, the wire is fed
        in from nothing.
        """

    def solve_path(self, cases: Cases, start: Floats) -> Equilibria:
        """Take J wires, from the states (J, S), through K poses in turn: quicker than K solves.

        Row k * J + j of the cases and of the answer is wire j at pose k. A wire that fails has not
        converged from there on. `state` has only J rows: each wire's last rest. Forces are good to
        about 0.1%, which is too rough to be differenced.
        """

    def state_from_shape(self, centerline: Floats, case: Cases) -> Floats:
        """A start state (S,) near a seen shape (points, 2), for a wire that is already inserted."""

    def close(self) -> None:
        """Release worker processes, if there are any."""
