"""What a tracker knows of the way ahead, from one frame to the next."""

import math
from collections.abc import Callable

from eki_guidewire.estimation.measurement.noise import allow_for_sensor
from eki_guidewire.estimation.measurement.observation import Observation
from eki_guidewire.estimation.model.stub import Allowances, can_stub, stubbed, with_allowance
from eki_guidewire.estimation.prediction.beat import Beat, Swing
from eki_guidewire.estimation.prediction.forecast import REACH, STEPS, Move, flat, forecast
from eki_guidewire.estimation.prediction.jams import Jams
from eki_guidewire.estimation.prediction.paths import Predictor
from eki_guidewire.estimation.prediction.response import response
from eki_guidewire.estimation.problem import FrameProblem, Wires
from eki_guidewire.estimation.reading import Reading
from eki_guidewire.estimation.result import ForecastPoint, FrameEstimate
from eki_guidewire.estimation.settings import Settings
from eki_guidewire.rod.model import Cases, RodModel

_NOWHERE = math.inf, -math.inf
_PASSED = 0.002
"""Metres by which a wire must get past an unknown contact's place to show that it is gone."""


class Outlook:
    """It remembers how the walls move, and where the wire has met something unknown."""

    def __init__(self, settings: Settings, untwisting: Callable[[], RodModel]) -> None:
        self._settings, self._untwisting = settings, untwisting
        self._beats: dict[type, Beat] = {}
        """Of each kind of obstacle that can move."""
        self._unknown = _NOWHERE
        """The least and the greatest length at which the wire has touched something unknown."""
        self._foreseen: list[ForecastPoint] = []
        """The rod's last forecast for feeding and withdrawing, where the tip can be stubbed."""
        self._jams, self._allowances = Jams(), Allowances()
        self.swing: Swing | None = None
        self.predictor: Predictor | None = None
        """From the latest frame, if the rod explained that."""

    def without_rod(
        self,
        entry: FrameEstimate,
        reading: Reading,
        pose: Move,
        problem: FrameProblem,
        cases: Cases,
    ) -> FrameEstimate:
        """For a frame whose forces come from its shape alone: the forecast is the present force."""
        assert entry.length
        self.predictor, length = None, entry.length.estimate
        self._unknown = min(self._unknown[0], length), max(self._unknown[1], length)
        entry = self._with_sensor(entry, reading, problem.sensor_zero)
        if entry.wall_force:
            # A stubbed tip hardly bends the wire, but the rod saw it coming.
            entry = with_allowance(entry, self._foreseen_at(pose[0]) - entry.wall_force.high)
        if not (self._settings.forecast and entry.wall_force and entry.length):
            return entry
        steps = STEPS[self._settings.model]
        ahead = flat(entry.wall_force, pose, steps, entry.length.estimate)
        return entry.model_copy(
            update={"forecast": ahead, "response": response(problem.model, cases)}
        )

    def with_rod(
        self,
        entry: FrameEstimate,
        reading: Reading,
        pose: Move,
        solved: tuple[FrameProblem, Wires],
        gain: float,
        max_work: float,
        poor_px: float,
    ) -> FrameEstimate:
        """The entry with its forecast. `gain` and `max_work` are the `Predictor`'s.

        A rod that misses by more than `poor_px` may be a shorter, free one, where the wire has
        curled out of sight. It keeps the bound that was foreseen for this place.
        """
        problem, wires = solved
        entry = self._with_sensor(entry, reading, problem.sensor_zero)
        assert entry.wall_force and entry.length
        elsewhere = self._swung(problem, reading)
        self.predictor = Predictor(
            problem.model, wires, entry.wall_force, gain, max_work, elsewhere
        )
        more = stubbed(problem.model, wires.placed.cases, wires.rest, max_work)
        more = self._allowances.kept(more, pose[0])
        if poor := (entry.rms_px or 0.0) > poor_px:
            more = max(more, self._foreseen_at(pose[0]) - entry.wall_force.high)
        if entry.length.estimate > self._unknown[1] + _PASSED:
            self._unknown = _NOWHERE
        clear = entry.sees_ahead and entry.length.estimate + REACH < self._unknown[0]
        update: dict[str, object] = {"sees_ahead": clear}
        if self._settings.forecast:
            stiff = self._untwisting() if problem.model.bent else problem.model.rod
            ahead = forecast(self.predictor, pose, STEPS[self._settings.model], stiff, more)
            update["forecast"], update["prediction_px"] = ahead
            if problem.model.confined and can_stub(problem.model.given):
                update["forecast"] = self._jams.kept_in(ahead[0], entry.length.estimate)
                if not poor:
                    self._foreseen = [point for point in ahead[0] if not point.turn]
            if problem.model.confined or not clear:
                sensed = wires if clear and reading.axial_force is not None else None
                update["response"] = response(problem.model, wires.placed.cases, sensed, max_work)
        return with_allowance(entry, more).model_copy(update=update)

    def _foreseen_at(self, axial: float) -> float:
        """The bound up to the first point at or past this place, or 0 beyond the reach."""
        if not self._foreseen or abs(advance := axial - self._foreseen[0].axial) > REACH:
            return 0.0
        ray = [point for point in self._foreseen if point.advance * advance >= 0]
        return next((p for p in ray if abs(p.advance) >= abs(advance)), ray[-1]).upper_bound

    def _with_sensor(self, entry: FrameEstimate, reading: Reading, zero: float) -> FrameEstimate:
        if reading.axial_force is None or entry.wall_force is None or entry.axial_force is None:
            return entry
        sensed = reading.axial_force, entry.axial_force, zero, self._settings.force_noise
        return entry.model_copy(update={"wall_force": allow_for_sensor(entry.wall_force, *sensed)})

    def _swung(self, problem: FrameProblem, reading: Reading) -> list[Observation]:
        """The frame with its obstacles at each end of their motion, which it adds to."""
        seen, frames, self.swing = problem.observation, [], None
        for kind in (kind for kind in problem.model.kinds if kind.arm):
            if (beat := self._beats.get(type(kind))) is None:
                beat = self._beats[type(kind)] = Beat(kind.arm)
            beat.add(reading.time, kind.pose(seen))
            if swing := beat.swing():
                self.swing = swing
                frames += [kind.with_pose(seen, end) for end in swing.ends]
        return frames
