"""Checks that the wire in the picture moves as the drive says.

A frame agrees if one camera delay explains its length together with those of the frames before
it. One that does not raises a doubt, on which the guard stops to look. At rest no delay matters:
a difference that then goes was a late or bad frame, and one that stays is latched as a fault.
"""

import math
from collections import deque
from statistics import median
from typing import NamedTuple

import numpy as np

from eki_guidewire.arrays import Floats
from eki_guidewire.drive.evidence import JITTER, Travel
from eki_guidewire.drive.feed_fit import FeedFit, delay_grid
from eki_guidewire.drive.growth import Growth
from eki_guidewire.drive.guard_settings import GuardSettings

DISAGREE = "the drive and the picture disagree"
STILL = (
    "the picture does not follow the drive: the camera is frozen on one frame, or the wire is "
    "stuck and the wheels slip"
)
REVERSED = (
    "the wire goes in the opposite direction: the feed motor is reversed (wired backwards); "
    "run 'eki-guidewire commission', or negate axial_gear_ratio"
)
_CHECK_SCALE = "check axial_microsteps, wheel_diameter and the scene's scale"
TOO_FAR = f"the wire moves too far: {_CHECK_SCALE}, or run 'eki-guidewire commission'"
TOO_LITTLE = f"the wire moves too little: it is stuck and the wheels slip, or else {_CHECK_SCALE}"
UNREPORTED = "the wire moves while joint_states stands still: check the drive and the wheels' grip"

HIDDEN_DELAY = 0.4
"""Seconds beyond `camera_delay` by which frames may be older than their stamps."""
_MOST_SCALE = 1.08  # of wire for each metre of the drive: the errors of wheel and camera scale
_FORESHORTENING = 0.002  # m that a curved tip may seem to lose by a quarter turn
_MOST_HIDDEN, _CURL = 0.002, 2.0  # m, and how many times that may come into view or leave it
_LEAST_NOISE = 5e-5  # m, of the step between two frames
_NOISE_SIGMAS = 3.0
_REFERENCES, _SPACING = 64, 2.5e-4  # frames kept to compare with, and the least metres between
_STRIKES = 3  # frames in a row that no delay explains, before a fault is latched
_STANDING = 0.3  # the share of the drive's travel under which the wire counts as standing
_SURE_WAY = 0.0015  # m that the wire must follow the drive to show that it is not reversed
_BLIND = 1.0  # s without a tip in view, in which the wire may have been moved by hand


class _Frame(NamedTuple):
    """The arrays say where the drive was under each delay. Stacked, all gain a leading axis."""

    seen: float
    radial: float
    hidden: float
    axial: Floats
    path: Floats
    blur: Floats
    """Metres that the drive moves within the stamps' jitter."""


class FeedCheck:
    """Frames must come in the order of their stamps, which are on the rig's clock."""

    def __init__(self, settings: GuardSettings) -> None:
        self._settings = settings
        self._delays = delay_grid(settings.camera_delay + HIDDEN_DELAY)
        self._scales = (1 - settings.max_slip, _MOST_SCALE)
        self._scatter: deque[float] = deque(maxlen=40)
        self.hidden = 0.0
        """Metres of the wire that the picture is thought not to show, as its tip curls away."""
        self.watching = False
        """Whether the latest frames show the tip."""
        self._seen_at = self._agreed_at = -math.inf
        self._followed = 0.0
        self.clear()

    def clear(self) -> None:
        """Forget a fault. The drive has to prove itself again, and the camera its delay."""
        self._fit = FeedFit(self._delays, self._scales)
        self.delay = (0.0, float(self._delays[-1]))
        """The least and the greatest seconds by which frames may be older than their stamps."""
        self.fault: str | None = None
        self.reversed = False
        """Whether the fault is that the wire went the wrong way."""
        self._pushed = False
        self.proven = 0.0
        """Metres of travel that the picture has confirmed."""
        self.restart()

    def restart(self) -> None:
        """Compare with no earlier frame, as after the drive has been zeroed."""
        self._references: deque[_Frame] = deque(maxlen=_REFERENCES)
        self._last: _Frame | None = None
        self._growth = Growth()
        self._doubts = self._strikes = 0
        self._pushing = False
        self.shortfall = 0.0
        """Metres of recent feed that neither the picture shows nor slip explains."""
        self.withdrawn = 0.0
        """Metres that the wire has been seen to go back since it was last fed."""

    @property
    def in_doubt(self) -> bool:
        """Whether the latest frame disagrees."""
        return self._doubts > 0

    @property
    def withdrawal_advances(self) -> bool:
        """Whether the picture has shown the wire going in while the drive withdrew."""
        return self._pushed or self._pushing

    @property
    def knows_direction(self) -> bool:
        """Whether the wire has been seen to go the drive's way. Clearing a fault keeps this."""
        return self._followed >= _SURE_WAY

    @property
    def best_delay(self) -> float:
        """Seconds."""
        return self._fit.delay

    def add(self, seen: float | None, stamp: float, travel: Travel, driven_until: float) -> None:
        """Take a frame's length in metres. The guard's last command to move ended at that stamp."""
        if seen is None or not math.isfinite(seen) or not travel:
            self.watching &= stamp - self._seen_at <= _BLIND
            return
        if not self.watching:
            self.restart()
        self.watching, self._seen_at = True, stamp
        frame = self._frame(seen, stamp, travel)
        grows = not self.knows_direction and self._growth.add(frame.axial[0], frame.radial, seen)
        if self._last is None:
            self._accept(frame, stamp)
            return
        old = _Frame(*map(np.array, zip(*self._references, strict=True)))  # type: ignore[arg-type]
        self._pushing = grows or self._advances_on_withdrawal(old, frame)
        if self._explains(old, frame) and not self._pushing:
            self._learn(old, self._last, frame)
            self._accept(frame, stamp)
        elif not self.in_doubt and driven_until < self._agreed_at - self._delays[-1]:
            # Moved by hand while nothing drove it. The forecast starts from the picture anyway.
            self._scatter.append(abs(seen - self._last.seen))
            self.restart()
            self._accept(frame, stamp)
        else:
            self._doubt(old, frame, stamp)

    @property
    def _noise(self) -> float:
        """Standard deviation of the step between two frames, in metres."""
        typical = 1.5 * median(self._scatter) if len(self._scatter) > _STRIKES else 0.0
        return min(max(typical, _LEAST_NOISE), self._settings.length_tolerance)

    def _frame(self, seen: float, stamp: float, travel: Travel) -> _Frame:
        times = (stamp - self._delays).tolist()
        spans = np.array([travel.axial.span(time - JITTER, time + JITTER) for time in times])
        axial, path = (np.array(list(map(line.at, times))) for line in (travel.axial, travel.path))
        hidden = min(max(self.hidden, 0.0), _MOST_HIDDEN)
        return _Frame(seen, travel.radial.at(stamp), hidden, axial, path, np.ptp(spans, axis=1) / 2)

    def _tolerance(self, old: _Frame, new: _Frame, lenient: bool = True) -> Floats:
        """(references, 1) metres. Unless `lenient`, no curl counts, and only half of the play."""
        turned = np.minimum(np.abs(new.radial - old.radial) / (math.pi / 2), 1.0)
        # A tip that is curled can uncurl, and the other way round, with no feed at all.
        noise = _NOISE_SIGMAS * self._noise + lenient * _CURL * np.maximum(old.hidden, new.hidden)
        play = self._settings.length_tolerance / (1 if lenient else 2)
        return np.asarray(play + noise + _FORESHORTENING * turned)[:, None]

    def _excess(self, old: _Frame, new: _Frame) -> Floats:
        """(references, delays) metres by which the seen step lies outside what is allowed."""
        least, most = self._scales
        expected = (least + most) / 2 * (new.axial - old.axial)
        allowed = (most - least) / 2 * np.abs(new.path - old.path) + old.blur + new.blur
        seen = np.reshape(new.seen - old.seen, (-1, 1))
        return np.asarray(np.abs(seen - expected) - allowed - self._tolerance(old, new))

    def _explains(self, old: _Frame, new: _Frame) -> bool:
        return bool((self._excess(old, new) <= 0).all(axis=0).any())

    def _learn(self, old: _Frame, last: _Frame, new: _Frame) -> None:
        if self._doubts > 1:
            # It passed with time, so the delay has changed, and the old frames would mislead.
            self._references.clear()
            self._fit = FeedFit(self._delays, self._scales)
        elif new.radial == last.radial:
            self._fit.add(new.axial - last.axial, new.seen - last.seen)
        best = int(np.searchsorted(self._delays, self._fit.delay))
        driven, seen = new.axial[best] - last.axial[best], new.seen - last.seen
        self._scatter.append(abs(seen - driven))
        if not self.knows_direction:
            self._followed += float(np.sign(driven) * np.clip(seen, -abs(driven), abs(driven)))
        self.delay = self._fit.delay_range(self._noise)
        latest = int(np.searchsorted(self._delays, self.delay[1]))
        self.proven += float(new.path[latest] - last.path[latest])
        # The frame that ends a doubt may itself be the bad one, so it earns no trust.
        back = -float(max(seen, driven))
        self.withdrawn = 0.0 if driven > 0 or self._doubts else self.withdrawn + back
        fed = new.axial[latest] - old.axial[:, latest]
        unseen = (fed - (new.seen - old.seen) / self._scales[0])[fed > 0].max(initial=0.0)
        self.shortfall = max(float(unseen) - _NOISE_SIGMAS * self._noise, 0.0)

    def _accept(self, frame: _Frame, stamp: float) -> None:
        self._last, self._agreed_at = frame, stamp
        self._doubts = self._strikes = 0
        self._pushing = False
        if not self._references or np.any(frame.path - self._references[-1].path > _SPACING):
            self._references.append(frame)

    def _doubt(self, old: _Frame, new: _Frame, stamp: float) -> None:
        self._doubts += 1
        # This frame alone may have been late, by any of the delays.
        alone = (
            _Frame(new.seen, new.radial, new.hidden, *row) for row in zip(*new[3:], strict=True)
        )
        explained = not self._pushing and any(self._explains(old, one) for one in alone)
        self._strikes = 0 if explained else self._strikes + 1
        if self._strikes < _STRIKES:
            return
        if self._pushing or self.fault is None:
            self._latch(old, new)
        self.restart()  # The watch goes on, for a withdrawal that pushes.
        self._accept(new, stamp)

    def _advances_on_withdrawal(self, old: _Frame, new: _Frame) -> bool:
        likely = self._delays <= self.delay[1]
        driven, path = (new.axial - old.axial)[:, likely], (new.path - old.path)[:, likely]
        grown = np.reshape(new.seen - old.seen, (-1, 1)) - _MOST_SCALE * (path + driven) / 2
        tolerance = self._tolerance(old, new, lenient=self.knows_direction)
        # The drive stops just past the tolerance, where noise must not end the doubt again.
        unexplained = (grown > tolerance / (4 if self._pushing else 2)).all(axis=1)
        return bool(np.any(unexplained & (driven[:, 0] < -_SPACING)))

    def _latch(self, old: _Frame, new: _Frame) -> None:
        # The fault has misled the learnt delay, so the known one serves.
        best = int(np.searchsorted(self._delays, self._settings.camera_delay))
        # The newest frame that disagrees holds the least of the travel before the fault.
        excess = self._excess(old, new)[:, best]
        since = np.flatnonzero(excess >= min(excess.max(), 0.0))[-1]
        driven = new.axial[best] - old.axial[since, best]
        seen = new.seen - np.asarray(old.seen)[since]
        cause = REVERSED if self._pushing else _cause(driven, seen)
        self._pushed |= self._pushing
        self.reversed = cause == REVERSED
        self._followed *= not self.reversed
        self.fault = (
            f"{DISAGREE} (the drive moved {1e3 * driven:+.1f} mm, the wire {1e3 * seen:+.1f} mm); "
            f"{cause}"
        )


def _cause(driven: float, seen: float) -> str:
    if abs(driven) < _SPACING:
        return UNREPORTED
    scale = seen / driven
    if abs(scale) < _STANDING:
        return STILL
    return REVERSED if scale < 0 else TOO_LITTLE if scale < 1 else TOO_FAR
