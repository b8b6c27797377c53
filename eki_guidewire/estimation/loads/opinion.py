"""When the wire's shape, and not the given walls, must tell the force."""

import math
from functools import cached_property
from itertools import pairwise

import numpy as np

from eki_guidewire.estimation.inference.gaussian import Posterior
from eki_guidewire.estimation.inference.sampling import placed, standard_draws
from eki_guidewire.estimation.loads.contacts import describe_loads
from eki_guidewire.estimation.loads.regression import regress
from eki_guidewire.estimation.model.model import Model
from eki_guidewire.estimation.model.obstacles import NOT_GIVEN
from eki_guidewire.estimation.model.placed import Placed
from eki_guidewire.estimation.problem import FrameProblem
from eki_guidewire.estimation.result import OK, FrameEstimate
from eki_guidewire.estimation.status import COVERED, NO_FIT

_MEMBERS = 24
_LEAST_STATIONS = 6
_SUSPECT_PX, _SUSPECT_NOISE = 0.15, 2.0
"""A rod that misses the wire by more, and by so many times the noise, gets a second opinion."""
_DRAWN_PX = 0.5
"""By which a wall from a black and white mask may be off."""
_MUCH_BETTER = 0.5
_LEFT_OVER_PX, _LEFT_OVER_NOISE = 0.25, 2.0
"""Loads can take up any smooth bend. What they leave beyond this is no elastic wire."""
_KINK_DIAMETERS = 9.0
"""Opposed loads that lie closer stand for a kink, or for a fault of the finder, not for walls."""


class SecondOpinion:
    """One frame as a few point loads explain it. `prior` is of the shared unknowns."""

    def __init__(self, problem: FrameProblem, prior: Posterior, seed: int, source: str) -> None:
        self.problem, self._prior, self._seed, self._source = problem, prior, seed, source

    @cached_property
    def members(self) -> Placed:
        """The estimate and then the members, as they are before this frame. None is solved."""
        problem, model = self.problem, self.problem.model
        draws = standard_draws(_MEMBERS, len(model.unknowns), np.random.default_rng(self._seed))
        points = placed(draws, self._prior.extended(*problem.own))
        values = model.unknowns.values(np.vstack([points.mean(axis=0), points]))
        return model.place(values, problem.observation)

    @cached_property
    def entry(self) -> FrameEstimate | None:
        """None if loads cannot explain the frame, or may not be asked to."""
        problem, rng = self.problem, np.random.default_rng(self._seed)
        model, seen = problem.model, problem.observation.centerline
        if not (_may_ask(model) and seen.tip_seen and len(seen.stations) >= _LEAST_STATIONS):
            return None
        loads = regress(problem, self.members, rng)
        allowed = max(_LEFT_OVER_PX, _LEFT_OVER_NOISE * loads.white, seen.half_width / 8)
        if not problem.misfit(loads.residuals) <= min(allowed, problem.max_rms_px):
            return None
        entry = describe_loads(problem, self.members, loads, self._source)
        return None if _is_kinked(entry, model) else entry

    @property
    def unknown_contact(self) -> FrameEstimate | None:
        """The entry, if the wire touches something that the scene does not give."""
        return self.entry if has_unknown(self.entry) else None

    def gave(self, entry: FrameEstimate) -> bool:
        """Whether this is its own entry, and not the rod's."""
        return entry is vars(self).get("entry")

    def beside(self, by_rod: FrameEstimate) -> FrameEstimate:
        """The rod's account, unless loads explain the shape far better and tell of other forces.

        Where both accounts stand, the interval holds both.
        """
        blind = self.problem.model.scene.unknown_walls
        known = self.problem.observation.centerline.error[0]
        if by_rod.status == OK and not blind and not _is_suspect(by_rod, known):
            return by_rod
        other, ours = self.entry, by_rod.wall_force
        if other is None or other.wall_force is None:
            return by_rod if ours is None else self._unconfirmed(by_rod)
        if ours is None:
            return other if blind or other.contacts else by_rod
        theirs = other.wall_force
        # A load may be certain though no one place for it is.
        higher = theirs.low > ours.high
        loaded = other.contacts or higher
        better = loaded and (other.rms_px or 0) < _MUCH_BETTER * (by_rod.rms_px or 0)
        apart = higher or theirs.high < ours.low
        # Walls that are drawn a little off leave such a misfit, and the loads then wander.
        drawn = self.problem.model.scene.walls and (by_rod.rms_px or 0) < _DRAWN_PX
        if not drawn and ((better and apart) or ((better or blind) and has_unknown(other))):
            return other
        low = min(ours.low, theirs.estimate) if better else ours.low
        high = max(ours.high, theirs.high if blind else theirs.estimate if better else 0.0)
        force = ours.model_copy(update={"low": low, "high": high})
        return by_rod.model_copy(update={"wall_force": force, "sees_ahead": not blind})

    def _unconfirmed(self, by_rod: FrameEstimate) -> FrameEstimate:
        """A rod that fits poorly while its tip is hidden may press on anything there."""
        model, tip_seen = self.problem.model, self.problem.observation.centerline.tip_seen
        hides = model.confined and not tip_seen and (by_rod.rms_px or 0.0) > 2 * _SUSPECT_PX
        if hides or model.scene.unknown_walls:
            return FrameEstimate(source=self._source, status=NO_FIT if tip_seen else COVERED)
        return by_rod


def has_unknown(entry: FrameEstimate | None) -> bool:
    """Whether one of its contacts is with no given obstacle."""
    return entry is not None and any(one.obstacle == NOT_GIVEN for one in entry.contacts)


def _is_kinked(entry: FrameEstimate, model: Model) -> bool:
    """A curved tip does lie between the walls of a narrow vessel, so its contact is left out."""
    contacts = entry.contacts[: -1 if model.given.tip else None]
    diameter = model.scene.wire.diameter
    return any(
        np.dot(one.direction, other.direction) < 0
        and math.dist(one.position, other.position) < _KINK_DIAMETERS * diameter
        for one, other in pairwise(contacts)
    )


def _is_suspect(entry: FrameEstimate, known_px: float) -> bool:
    across = np.array([miss for _, miss in entry.residuals_px])
    bends = np.diff(across, 2)
    noise = math.sqrt(bends @ bends / 6 / len(bends)) if len(bends) else math.inf
    least = _SUSPECT_PX if entry.contacts else _SUSPECT_PX / 3  # A free rod has no excuse.
    return math.sqrt(across @ across / len(across)) > max(
        least, _SUSPECT_NOISE * max(noise, known_px)
    )


def _may_ask(model: Model) -> bool:
    """On a bench, where the shape is to tell the material, any bend would pass for a contact."""
    stated = model.scene.parameters.youngs_modulus, model.scene.parameters.density
    measuring = any(isinstance(value, tuple) for value in stated) and model.given.prior is None
    return model.confined or model.scene.unknown_walls or not measuring
