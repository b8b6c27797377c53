"""The fit of all frames at once."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from eki_guidewire.arrays import Floats
from eki_guidewire.estimation import status
from eki_guidewire.estimation.describe import describe
from eki_guidewire.estimation.estimator import Estimator, Found
from eki_guidewire.estimation.measurement.observation import Observation
from eki_guidewire.estimation.model.stub import stubbed, with_allowance
from eki_guidewire.estimation.notes import lengths_apart
from eki_guidewire.estimation.parameters import parameters
from eki_guidewire.estimation.problem import FrameProblem
from eki_guidewire.estimation.reading import Reading
from eki_guidewire.estimation.regression.examine import examine, loads_known
from eki_guidewire.estimation.result import OK, FrameEstimate, Interval, Iteration, Result
from eki_guidewire.estimation.scene import Scene
from eki_guidewire.estimation.segmented import SegmentedFrame
from eki_guidewire.estimation.set_watch import SetWatch
from eki_guidewire.estimation.settings import Settings
from eki_guidewire.estimation.summary import MOST_MISSED, summarise
from eki_guidewire.vision.landmarks import Landmarks

_SWEEPS = 6
_SETTLED_SIGMAS = 0.3
_PLOTTED = 200
_WORK = 200_000.0
"""Of the rod, for one frame in one sweep: a second or two."""


@dataclass(eq=False)
class _Frame:
    """All that is kept of a frame; its pixels are not."""

    entry: FrameEstimate
    reading: Reading
    landmarks: Landmarks
    observation: Observation | None = None
    found: Found | None = None
    """The best account of it so far."""
    state: Floats | None = None
    """The rod's, when it was last explained."""


def fit(
    scene: Scene,
    shots: Iterable[SegmentedFrame],
    settings: Settings | None = None,
    *,
    prior: Result | None = None,
    on_step: Callable[[], None] = lambda: None,
) -> Result:
    """Estimate from all frames, which are read once, in time order.

    Where the loads are known, a regression first finds what is untidy about the wire and the bench,
    and starts the fit. Otherwise, and for a plain wire, an ensemble searches the bounds on the
    first frame. Gauss-Newton then sweeps over the frames until the estimate stands still, so that
    each is explained with what all the others show. `on_step` is called for each frame of a sweep.
    """
    estimator = Estimator(scene, settings or Settings(), prior)
    try:
        batch = _Batch(estimator, on_step)
        for shot in shots:
            batch.add(shot)
        return batch.finish()
    finally:
        estimator.close()


class _Batch:
    def __init__(self, estimator: Estimator, on_step: Callable[[], None]) -> None:
        self._estimator, self._on_step = estimator, on_step
        self._examines = loads_known(estimator.scene)
        """Whether the frames wait for the regression, which needs all of them."""
        self._observer = estimator.observer(turns=self._examines)
        self._first_map: Floats | None = None
        self._frames: list[_Frame] = []
        self._iterations: list[Iteration] = []
        self._last: Floats | None = None
        estimator.watch = self._record_search

    def add(self, shot: SegmentedFrame) -> None:
        estimator, observer, reading = self._estimator, self._observer, shot.reading.finite()
        seen: Observation | str = shot.problem
        if shot.distance_map is not None:
            estimator.place(shot.landmarks)
            seen = estimator.observe(observer, shot.distance_map, reading)
        else:
            observer.skip(reading)
        problem = seen if isinstance(seen, str) else status.NO_FIT
        entry = FrameEstimate(
            source=shot.source, status=problem, time=reading.time, seen_length=observer.seen_length
        )
        self._frames.append(frame := _Frame(entry, reading, estimator.landmarks))
        if not isinstance(seen, Observation):
            return
        frame.observation = seen
        if not self._examines:
            if self._take_in(frame, shot.distance_map) and frame.found:
                estimator.learn(observer, seen, frame.found.best)
            return
        if observer.seen_length is not None:
            observer.learn(seen, observer.seen_length, 0.0, estimator.plane.unit)
        if self._first_map is None:
            self._first_map = shot.distance_map

    def finish(self) -> Result:
        estimator = self._estimator
        seen = [frame for frame in self._frames if frame.observation]
        if self._examines:
            self._examine(seen)
        missed = self._settle(seen)
        if estimator.model.confined and self._adopts_set(seen):
            missed = self._settle(seen)
        if len(missed) > MOST_MISSED * len(seen) and len(missed) < len(seen):
            # An odd frame that came first may have misled the rest. Let those start afresh.
            first = estimator.keyframes, [frame.found for frame in seen], list(self._iterations)
            estimator.keyframes = estimator.keyframes.blank()
            order = sorted(seen, key=lambda frame: frame not in missed)
            if len(self._settle(order)) >= len(missed):
                estimator.keyframes, accounts, self._iterations = first
                for frame, found in zip(seen, accounts, strict=True):
                    frame.found = found
        entries = list(map(self._entry, self._frames))
        result = summarise(estimator, "fit", entries, self._iterations)
        lengths = [
            (entry.length.estimate, frame.reading.length)
            for entry, frame in zip(entries, self._frames, strict=True)
            if entry.length and frame.reading.length and not estimator.model.given.enters
        ]
        return result.model_copy(update={"notes": result.notes + lengths_apart(lengths)})

    def _examine(self, frames: list[_Frame]) -> None:
        """Choose the unknowns, and take in the frames that have waited for that."""
        estimator, turned = self._estimator, 0.0
        pairs = [(frame.observation, frame.landmarks) for frame in frames if frame.observation]
        points = examine(estimator, pairs)
        model, believed = estimator.model, estimator.keyframes.mean
        for k, (frame, (seen, marks)) in enumerate(zip(frames, pairs, strict=True)):
            if frame.reading.rotation is None:
                seen = replace(seen, rotation=(turned, seen.rotation[1]))
            frame.observation = model.with_priors(replace(seen, priors={}), marks, believed)
            if k in points:
                estimator.restore(frame.observation, points[k])
                held = estimator.keyframes.at(self._problem(frame).pose)
                frame.state = held.state if held else None
            elif (
                not points and self._take_in(frame, None if k else self._first_map) and frame.found
            ):
                turned = estimator.unknowns.value(frame.found.best.points[0], "rotation")

    def _adopts_set(self, frames: list[_Frame]) -> bool:
        """Among obstacles no regression applies, so look for a set as a tracker does."""
        watch = SetWatch(self._estimator)
        extent = max((one.observation.length[0] for one in frames if one.observation), default=0.0)
        accounts = [(self._problem(frame), frame.found.best) for frame in frames if frame.found]
        if not any(watch.adopts(problem, best, extent) for problem, best in accounts):
            return False
        for frame in frames:
            frame.found = None
            frame.entry = frame.entry.model_copy(update={"status": status.NO_FIT})
        return True

    def _take_in(self, frame: _Frame, distance_map: Floats | None) -> bool:
        explained = self._explain(frame, distance_map)
        if explained and len(self._iterations) < _PLOTTED:
            self._record(frame.entry.rms_px or 0.0)
        return explained

    def _settle(self, frames: list[_Frame]) -> set[_Frame]:
        """Sweep until the estimate stands still. Returns the frames that stay unexplained."""
        estimator = self._estimator
        for _ in range(_SWEEPS if frames else 0):
            before = estimator.keyframes.posterior().mode
            for frame in frames:
                self._explain(frame)
                self._on_step()
            misses = [f.entry.rms_px for f in frames if f.entry.rms_px is not None]
            if misses:
                self._record(float(np.sqrt(np.mean(np.square(misses)))))
            after = estimator.keyframes.posterior()
            sigma = np.sqrt(np.diag(after.covariance))
            if (np.abs(after.mode - before) < _SETTLED_SIGMAS * sigma).all():
                break
        return {frame for frame in frames if frame.entry.status != OK}

    def _problem(self, frame: _Frame) -> FrameProblem:
        assert frame.observation is not None
        return self._estimator.problem(frame.observation, _WORK)

    def _explain(self, frame: _Frame, distance_map: Floats | None = None) -> bool:
        estimator, problem = self._estimator, self._problem(frame)
        near = self._last if frame.state is None else frame.state
        if (found := estimator.polish(problem, near, distance_map)) is None:
            return False
        if explained := problem.explains(found.best):
            estimator.remember(problem, found)
            frame.state = self._last = found.best.states[0]
        else:
            estimator.keyframes.drop(problem.pose, problem.observation)
        rms_px = float(problem.misfit(found.best.residuals[0]))
        outcome = {"status": OK if explained else status.NO_FIT, "rms_px": rms_px}
        frame.found, frame.entry = found, frame.entry.model_copy(update=outcome)
        return explained

    def _entry(self, frame: _Frame) -> FrameEstimate:
        if frame.observation is None:
            return frame.entry
        estimator, problem, known = self._estimator, self._problem(frame), frame.entry
        entry = FrameEstimate(source=known.source, status=status.NO_FIT)
        if frame.found:
            wires = estimator.solve_members(problem, frame.found)[0]
            more = stubbed(problem.model, wires.placed.cases, wires.rest)
            entry = with_allowance(describe(problem, wires, known.source), more)
        entry = estimator.second_opinion(problem, known.source).beside(entry)
        return entry.model_copy(update={"time": known.time, "seen_length": known.seen_length})

    def _record_search(self, members: Floats, miss: float) -> None:
        if self._last is None and np.isfinite(miss) and len(self._iterations) < _PLOTTED:
            spans, table = {}, self._estimator.unknowns.values(members)
            for name in self._estimator.model.material.estimated:
                values = table[name]
                spans[name] = Interval(
                    estimate=float(np.median(values)), low=min(values), high=max(values)
                )
            self._iterations.append(Iteration(rms_px=miss, parameters=spans))

    def _record(self, rms_px: float) -> None:
        model = self._estimator.model
        found = parameters(model, self._estimator.keyframes)
        spans = {
            name: Interval(**found[name].model_dump(exclude={"identified"}))
            for name in model.material.estimated
        }
        self._iterations.append(Iteration(rms_px=rms_px, parameters=spans))
