"""What the axial force sensor reads beside the phantom's force: its zero, and the holder's drag.

    reading = force in the wire + zero(direction) + direction * grip * |moment at the holder|

A free wire shows the zero in each direction of travel. Half their difference is the drag of a seal
or a tight sleeve. A wire that is bent at the holder also levers against the sleeve's two ends.
"""

import math
from typing import Any

import numpy as np
from numba import njit

from eki_guidewire.arrays import Floats
from eki_guidewire.estimation.inference.gaussian import Z95, Posterior
from eki_guidewire.estimation.measurement.observation import Normal, Observation, Shown
from eki_guidewire.estimation.model.material import quantity
from eki_guidewire.estimation.model.stated import stated_share
from eki_guidewire.estimation.model.unknowns import Effect, Given, Group, Unknown, Unknowns, Values
from eki_guidewire.vision.landmarks import Landmarks

_ZEROS = {1: "force_bias", -1: "force_bias_back"}
_UNSEEN = 0.05
"""Newtons of zero and drag to expect, until a free wire shows them."""
_SEEN = 0.01
"""Newtons within which one reading gives a zero: noise and drift."""
_MOST_DRAG = 0.1
"""Newtons of a first reading that may be drag. The rest of it is zero."""
_RUBBING, _SMOOTH = 10.0, 0.2
"""The grip in 1/m, twice the sleeve's friction over its length: if it shows drag, and if not."""
_MOST_GRIP = 60.0
_MODEL_ERROR = 0.03
"""Share of a force by which a reading may miss without a cause."""


class Sensor(Group):
    """Only the first free wire in each direction gives a zero: a later force is a fault."""

    def __init__(self, given: Given) -> None:
        super().__init__(given)
        self._zeros: dict[int, float] = {}
        self._heard = self._missed = False
        self._sign = 0
        """-1 for a sensor that falls when the wire is pushed; 0 until a push has shown which."""
        self._profile = stated_share(given.scene)
        if not given.scene.confined:
            return
        if given.untidy.tared:
            self.unknowns[_ZEROS[1]] = Unknown(0.0, _SEEN / 2, reach=10.0, effect="picture")
        else:
            zero = Unknown(0.0, _UNSEEN, reach=10.0, effect="picture")
            self.unknowns = dict.fromkeys(_ZEROS.values(), zero)
            half = _MOST_GRIP / 2
            self.unknowns["grip"] = Unknown(half, _RUBBING, half, reach=1e3, effect="picture")

    def zero(self, direction: float) -> float:
        """Newtons that a free wire was seen to read, going this way or else the other; or 0."""
        side = 1 if direction > 0 else -1
        return self._zeros.get(side, self._zeros.get(-side, 0.0))

    def prior(self, landmarks: Landmarks) -> dict[str, Normal]:
        if not self._zeros:
            return {"grip": (-_MOST_GRIP / 2, _RUBBING)}  # It cannot be negative.
        if self.given.untidy.tared:
            return {_ZEROS[1]: (self.zero(1), _SEEN)}
        drag = self._drag()
        found = {
            name: (self.zero(side), _SEEN)
            if side in self._zeros
            else (self.zero(side) + side * drag, _SEEN + drag)
            for side, name in _ZEROS.items()
        }
        rubs = drag > _SEEN or self._missed
        return found | {"grip": (-_MOST_GRIP / 2, _RUBBING if rubs else _SMOOTH)}

    def show(self, values: Values, observation: Observation, shown: Shown) -> None:
        if not (self.unknowns and (self._heard or observation.axial_force is not None)):
            return
        side = 1 if observation.sliding[0] >= 0 else -1
        shown.axial_force += side * values["grip"] * self._moment(values, shown.lines)
        shown.axial_force *= self._sign or 1
        shown.axial_force += values[_ZEROS[1 if self.given.untidy.tared else side]]

    def effects(self, observation: Observation, touched: set[int]) -> dict[str, Effect]:
        return {} if observation.axial_force is None else super().effects(observation, touched)

    def revise(self, observation: Observation, shown: Shown, touched: set[int]) -> bool:
        reading, side = observation.axial_force, 1 if observation.sliding[0] >= 0 else -1
        if reading is None or not self.unknowns:
            return False
        self._heard = True
        if not touched and side not in self._zeros:
            self._zeros[side] = reading
            return True
        if not touched or side not in self._zeros:
            return False
        force, expected = reading - self._zeros[side], shown.axial_force[0] - self._zeros[side]
        if not self._sign and side > 0 and abs(force) > 2 * _SEEN:
            self._sign = -1 if force < 0 else 1
            if self._sign < 0:
                return True
        if self._missed or abs(force - expected) < _SEEN + _MODEL_ERROR * abs(force):
            return False
        self._missed = True  # A loose sleeve rubs only a wire that is bent.
        return True

    def report(self, unknowns: Unknowns, posterior: Posterior) -> dict[str, Any]:
        if not self._heard or self.given.untidy.tared:
            return {}
        ahead, back = (unknowns.value(posterior.mode, name) for name in _ZEROS.values())
        notes = []
        if not self._zeros:
            notes.append(
                "The force sensor never read a moving wire that touched nothing, so its zero and "
                f"the holder's drag are taken to be within {Z95 * _UNSEEN:.1f} N. "
                "Begin with a few millimetres of free feed."
            )
        elif len(self._zeros) == 1 and abs(self.zero(1)) > _SEEN:
            notes.append(
                f"The force sensor read {self.zero(1):.3f} N with a free wire, which is taken as "
                "its zero. Move the free wire both ways to tell that from drag."
            )
        elif len(self._zeros) == 2:
            if abs(zero := (ahead + back) / 2) > _SEEN:
                notes.append(f"The force sensor was not tared: its zero is {zero:.3f} N.")
            if (drag := abs(ahead - back) / 2) > _SEEN / 2:
                notes.append(
                    f"The holder drags the free wire by {drag:.3f} N. That, and its further drag "
                    "on a bent wire, are not counted as friction in the phantom."
                )
        if self._sign < 0:
            notes.append(
                "The force sensor falls when the wire is pushed, and is read with its sign "
                "reversed. Correct the sign at its source: a limit on axial force relies on it."
            )
        return {"notes": notes}

    def _drag(self) -> float:
        """Newtons that the free wire has shown, or that may be in its one reading so far."""
        if len(self._zeros) == 2:
            return abs(self._zeros[1] - self._zeros[-1]) / 2
        ((side, reading),) = self._zeros.items()
        return min(max(side * reading, 0.0), _MOST_DRAG)

    def _moment(self, values: Values, lines: Floats) -> Floats:
        """(J,) N m that bend the wires (J, nodes, 2) where they leave the holder."""
        scale, taper = values["scale"], self.given.measured[0]
        moment = _curvatures(lines) / scale * quantity(values, "bending_stiffness")
        if self.given.scene.wire.stiffness_profile:
            moment *= np.interp(values["arc"] * scale, self._profile.knots, self._profile.mean)
        if taper:
            moment *= np.exp(np.interp(values["arc"] * scale, taper.knots, taper.mean))
        return np.asarray(moment)


@njit(cache=True, error_model="numpy")
def _curvatures(lines: Floats) -> Floats:
    """(J,) the size of each line's, between its first three points."""
    found = np.empty(len(lines))
    for j, line in enumerate(lines):
        ax, ay = line[1, 0] - line[0, 0], line[1, 1] - line[0, 1]
        bx, by = line[2, 0] - line[1, 0], line[2, 1] - line[1, 1]
        turn = math.atan2(ax * by - ay * bx, ax * bx + ay * by)
        found[j] = 2 * abs(turn) / math.hypot(ax + bx, ay + by)
    return found
