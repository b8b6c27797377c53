"""How much more force a tip may bear that is stopped end-on, as in a vessel's blind end.

Such a tip stands still while the wire buckles behind it, and curls or snaps out of the plane. When
it does so hangs on a few degrees of twist that no picture shows, and the force is greatest just
before. Rods that all fit the picture then differ by a factor of two to three.

A straight wire among discs gets no allowance: it stays in the plane, where the member with most
friction bounds its jam.
"""

import math
from collections import deque

import numpy as np

from eki_guidewire.arrays import Floats
from eki_guidewire.estimation.model.model import Model
from eki_guidewire.estimation.model.unknowns import Given
from eki_guidewire.estimation.result import FrameEstimate, Interval
from eki_guidewire.rod.model import Cases, Equilibria

_MORE = 1.5
"""Times an end-on contact's own force."""
_GLANCING, _END_ON = 0.3, 0.6
"""Cosines between a contact's force and the wire's heading: at which that starts, and is whole."""
_BEHIND_DIAMETERS, _BEHIND_TIPS = 14.0, 1.3
"""The heading is taken at least so far behind the end, where the wire is not yet bent aside."""
_AT_END = 2 / 3  # of that length, within which a contact stops the wire
_TRIAL_FEED = 0.0025  # m
_STOPPED = 0.6
"""The share of a feed that a stubbed tip does not gain. One that slides up a slope does."""
_FRAMES = 3
_WITHDRAWN = 1e-4  # m


class Allowances:
    """Those of the latest frames, since one frame's rod may snap aside before the wire does."""

    def __init__(self) -> None:
        self._recent: deque[tuple[float, float]] = deque(maxlen=_FRAMES)

    def kept(self, newtons: float, axial: float) -> float:
        """A frame's allowance; the greatest of them while the tip is stubbed and not withdrawn."""
        earlier = [more for at, more in self._recent if newtons and axial > at - _WITHDRAWN]
        self._recent.append((axial, newtons))
        return max([newtons, *earlier])


def can_stub(given: Given) -> bool:
    """Whether the wire has a curved tip, or runs between walls."""
    return bool(given.tip or given.scene.walls)


def end_on_allowance(given: Given, lines: Floats, places: Floats, forces: Floats) -> Floats:
    """(K,) newtons for wires (K, nodes, d), if their tips are stopped. Lengths are in metres.

    `places` (K, C, d) are the contacts, and `forces` those on the walls there.
    """
    if not (can_stub(given) and forces.size):
        return np.zeros(len(lines))
    sizes = np.linalg.norm(forces, axis=-1)
    along = (forces * _headings(given, lines)[:, None]).sum(axis=-1)
    end_on = np.clip((along - _GLANCING * sizes) / (_END_ON - _GLANCING), 0.0, sizes)
    at_end = np.linalg.norm(places - lines[:, -1:], axis=-1) < _AT_END * _behind(given)
    return np.asarray(_MORE * np.where(at_end, end_on, 0.0).max(axis=1))


def stubbed_on_way(given: Given, lines: Floats, more: Floats, feeds: Floats) -> Floats:
    """That allowance of one wire at K poses, kept where its tip stops just before or after one.

    `feeds` (K,) are metres, and rise. Beyond the last, the tip is taken to stop.
    """
    if not more.any():
        return more
    gained = (np.diff(lines[:, -1], axis=0) * _headings(given, lines[:-1])).sum(axis=1)
    slides = gained > _STOPPED * np.diff(feeds)
    return np.where(np.append(True, slides) & np.append(slides, False), 0.0, more)


def stubbed(model: Model, cases: Cases, rest: Equilibria, max_work: float = math.inf) -> float:
    """The allowance for the first of these wires, unless its tip slides on when it is fed."""
    wire = rest.centerline[:1], rest.contact_point[:1], rest.contact_force[:1]
    if not (more := float(end_on_allowance(model.given, *wire)[0])):
        return 0.0
    case = cases.take([0])
    further = {"length": case.length + _TRIAL_FEED, "sliding": np.ones(1)}
    fed = model.rod.solve(case.changed(**further, max_work=max_work), rest.state[:1])
    gained = (fed.centerline[0, -1] - wire[0][0, -1]) @ _headings(model.given, wire[0])[0]
    return 0.0 if fed.converged[0] and gained > _STOPPED * _TRIAL_FEED else more


def with_allowance(entry: FrameEstimate, newtons: float) -> FrameEstimate:
    """With the upper ends of its wall forces raised by so much, if that is above zero."""
    if newtons <= 0 or entry.wall_force is None:
        return entry

    def raised(force: Interval) -> Interval:
        return force.model_copy(update={"high": force.high + newtons}) if force.high else force

    contacts = [one.model_copy(update={"force": raised(one.force)}) for one in entry.contacts]
    each = [raised(force) for force in entry.obstacle_forces]
    forces = {"wall_force": raised(entry.wall_force), "obstacle_forces": each}
    return entry.model_copy(update=forces | {"contacts": contacts})


def _behind(given: Given) -> float:
    tip = given.tip.length if given.tip else 0.0
    return max(_BEHIND_DIAMETERS * given.scene.wire.diameter, _BEHIND_TIPS * tip)


def _headings(given: Given, lines: Floats) -> Floats:
    """(K, d) unit vectors."""
    steps = np.diff(lines, axis=1)[:, ::-1]
    lengths = np.maximum(np.linalg.norm(steps, axis=-1), 1e-300)
    at = np.arange(len(lines)), (lengths.cumsum(axis=1)[:, :-1] < _behind(given)).sum(axis=1)
    return np.asarray(steps[at] / lengths[at][:, None])
