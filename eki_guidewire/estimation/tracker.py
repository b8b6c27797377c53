"""The online tracker: each frame knows only the past."""

import copy
import math

import numpy as np
from numpy.typing import ArrayLike

from eki_guidewire.arrays import Floats
from eki_guidewire.errors import InputError
from eki_guidewire.estimation import status
from eki_guidewire.estimation.describe import describe
from eki_guidewire.estimation.estimator import Estimator, Found
from eki_guidewire.estimation.history import History
from eki_guidewire.estimation.inference.gaussian import Posterior
from eki_guidewire.estimation.inference.method import Solved
from eki_guidewire.estimation.loads.opinion import SecondOpinion, has_unknown
from eki_guidewire.estimation.model.curves import Untidiness
from eki_guidewire.estimation.parameters import parameters
from eki_guidewire.estimation.prediction.outlook import Outlook
from eki_guidewire.estimation.prediction.paths import Choice, Prediction
from eki_guidewire.estimation.problem import Budget, FrameProblem
from eki_guidewire.estimation.radial_zero import with_true_zero
from eki_guidewire.estimation.reading import Reading
from eki_guidewire.estimation.recovery import Recovery
from eki_guidewire.estimation.result import OK, FrameEstimate, ParameterEstimate, Result
from eki_guidewire.estimation.scene import Scene
from eki_guidewire.estimation.settings import Settings
from eki_guidewire.estimation.state import SavedKeyframe, TrackerState
from eki_guidewire.estimation.summary import summarise
from eki_guidewire.estimation.warm_up import compile_kernels
from eki_guidewire.vision.landmarks import Landmarks

_RETRY = 8
"""The rod is tried on one in so many frames with an unknown contact."""


class Tracker:
    """Follows one wire in one scene. A `prior` is the result of a fit of the same wire."""

    def __init__(
        self, scene: Scene, settings: Settings | None = None, prior: Result | None = None
    ) -> None:
        self.scene, self.settings = scene, settings or Settings()
        self._estimator = Estimator(scene, self.settings, prior)
        self._history = History(self.settings.history)
        self._parameters: tuple[Posterior | None, dict[str, ParameterEstimate]] = None, {}
        self.new_pass()

    def update(
        self,
        distance_map: Floats,
        reading: Reading = Reading(),
        *,
        source: str = "",
        landmarks: Landmarks | None = None,
    ) -> FrameEstimate:
        """Assimilate one frame. One that cannot be used gets a status, and changes no estimate."""
        estimator, reading = self._estimator, reading.finite()
        problem = self._observe(distance_map, reading, landmarks)
        if isinstance(problem, str):
            return self._record(FrameEstimate(source=source, status=problem), reading)
        loads = estimator.second_opinion(problem, source)
        if self._expects_unknown_contact and loads.unknown_contact:
            return self._record_without_rod(loads.unknown_contact, loads, reading)

        # 1. Move the members to the frame's pose, and relax them toward the prior.
        method, prior = self._recover.method, estimator.keyframes.posterior(without=problem.pose)
        members = method.move(problem, prior, same_pose=problem.pose == self._pose)
        # 2. Solve each one's rod from its last shape.
        solved = problem.feed(members) if members else None
        # 3. Assimilate the strips; from other starts too, if that has not found the wire.
        found = method.assimilate(problem, solved) if solved else None
        problem, found = self._recover(problem, found, distance_map)
        if found is None:
            entry = loads.beside(FrameEstimate(source=source, status=status.NO_FIT))
            return self._record_without_rod(entry, loads, reading)
        # 4. Solve again, and read forces and intervals from the members.
        problem.budget = problem.work + self._budget.allowed
        wires, everyone = estimator.solve_members(problem, found)
        entry = loads.beside(describe(problem, wires, source))
        if entry.status != OK or loads.gave(entry):
            return self._record_without_rod(entry, loads, reading)

        self._learn(problem, found, everyone)
        pose, gain = self._drive_pose(entry, reading), self._observer.odometer.mean[1]
        ahead = (problem, wires), gain, self._budget.allowed, self._recover.poor_px
        return self._record(self._outlook.with_rod(entry, reading, pose, *ahead), reading)

    def skip(self, reason: str, reading: Reading = Reading(), *, source: str = "") -> FrameEstimate:
        """Record a frame that has no distance map, with this status."""
        self._observer.skip(reading.finite())
        return self._record(FrameEstimate(source=source, status=reason), reading.finite())

    def predict(
        self,
        path: ArrayLike,
        members: Choice = "bounding",
        after: Prediction | None = None,
        max_work: float | None = None,
        twists: bool = True,
        flat: bool = False,
    ) -> Prediction:
        """The wire at each pose (metres of travel, radians of turn) from the latest frame's.

        `members` is the estimate alone (``best``), with those that bound the force, or ``all``.
        ``pressing`` is ``bounding`` without the room to withdraw again.
        With `after`, the path goes on from the end of that prediction, with its members.
        Unless the wire `twists`, its tip follows the drive's turn at once.
        A `flat` wire cannot leave its plane, and takes the nearest half turn for its rotation.
        `max_work` is each member's at each pose; by default a frame's budget at the first,
        half of it at the second, and so on down to a tenth.
        """
        if self._outlook.predictor is None:
            raise InputError(
                "The latest frame has no wire among known walls to predict from. Wait for one that "
                "is ok, and give the scene whatever the wire touches."
            )
        rod = self._estimator.rod(twists, flat)
        return self._outlook.predictor.predict(path, members, after, max_work, rod)

    @property
    def usual_work(self) -> float:
        """What an explained frame has cost of late, in the units of `Prediction.work`."""
        return self._budget.usual

    def parameters(self) -> dict[str, ParameterEstimate]:
        """The present estimates."""
        keyframes = self._estimator.keyframes
        if self._parameters[0] is not keyframes.posterior():
            self._parameters = keyframes.posterior(), parameters(self._estimator.model, keyframes)
        return dict(self._parameters[1])

    def result(self) -> Result:
        """The present estimates and the latest `Settings.history` frames."""
        result, swing = (
            summarise(self._estimator, "track", self._history.entries()),
            self._outlook.swing,
        )
        return result.model_copy(update={"notes": result.notes + [swing.note]}) if swing else result

    def to_clamp_frame(self, pixels: Floats) -> Floats:
        """Metres (n, 2) from the clamp, of pixels (n, 2)."""
        estimator = self._estimator
        point = estimator.keyframes.posterior().mode if self._point is None else self._point
        flat = estimator.plane.from_pixels(np.reshape(pixels, (-1, 2)))
        return (flat - estimator.model.clamp(point)) * estimator.unknowns.value(point, "scale")

    def warm_up(self) -> None:
        """Compile the kernels now, so that the first frame does not wait for them."""
        compile_kernels(self._estimator)

    def idle(self) -> None:
        """Do now what would delay the next frame. Optional, and it changes no result."""
        self._history.pack()

    def new_pass(self) -> None:
        """Forget where the wire is, as when a recording starts again, but not what it is like."""
        self._observer, self._budget = self._estimator.observer(), Budget()
        self._recover = Recovery(self._estimator)
        self._pose: tuple[int, ...] | None = None
        self._point: Floats | None = None
        self._outlook = Outlook(self.settings, lambda: self._estimator.untwisting_rod)
        self._blind_frames = 0
        self.latest: FrameEstimate | None = None
        self.reading = Reading()
        """The latest frame's."""

    def reset(self) -> None:
        """Forget every frame."""
        self._estimator.reset()
        self._history = History(self.settings.history)
        self.new_pass()

    def close(self) -> None:
        """End any worker processes."""
        self._estimator.close()

    def state(self, frames: bool = True) -> TrackerState:
        """A snapshot to resume from, with the frames' entries unless `frames` is false."""
        estimator, prior = self._estimator, self._estimator.prior
        names = estimator.unknowns.names
        return TrackerState(
            scene=self.scene,
            settings=self.settings.model_dump(),
            prior=prior and prior.model_copy(update={"frames": [], "iterations": []}),
            landmarks=estimator.landmarks,
            odometer=copy.deepcopy(self._observer.odometer),
            rotation=self._observer.rotation,
            radial_zero=self._observer.radial_zero,
            learned_span=estimator.model.given.untidy.learned,
            tared=estimator.model.given.untidy.tared,
            views=[
                SavedKeyframe.of(one.observation, dict(zip(names, one.point.tolist(), strict=True)))
                for one in estimator.keyframes
            ],
            frames=self._history.entries() if frames else [],
        )

    @classmethod
    def resume(cls, state: TrackerState, settings: Settings | None = None) -> "Tracker":
        """Carry on from a snapshot, with its settings unless others are given."""
        tracker = cls(state.scene, settings or Settings(**state.settings), state.prior)
        estimator, angle = tracker._estimator, math.radians(state.scene.clamp.angle_deg)
        if state.learned_span or state.tared:
            estimator.reset(Untidiness(learned=state.learned_span, tared=state.tared))
            tracker.new_pass()
        estimator.place(state.landmarks)
        for saved in state.views:
            point = saved.point(estimator.unknowns.names, angle)
            estimator.restore(saved.observation(estimator.plane), point)
        observer = tracker._observer
        observer.odometer = copy.deepcopy(state.odometer)
        observer.rotation, observer.radial_zero = state.rotation, state.radial_zero
        for entry in state.frames:
            tracker._history.add(entry)
        return tracker

    def _observe(
        self, distance_map: Floats, reading: Reading, landmarks: Landmarks | None
    ) -> FrameProblem | str:
        estimator, size = self._estimator, self.scene.camera.image_size
        shape = np.shape(distance_map)
        if len(shape) != 2 or min(shape) < 2 or (size and shape != size[::-1]):
            self._observer.skip(reading)
            return status.WRONG_SIZE
        estimator.place(landmarks)
        seen = estimator.observe(self._observer, distance_map, reading)
        if isinstance(seen, str):
            return seen
        problem, observer = estimator.problem(seen, self._budget.next_frame()), self._observer
        turned = estimator.model.turns and reading.rotation is not None
        if turned and not self._expects_unknown_contact:
            last = None if self._point is None else observer.rotation
            problem, shift = with_true_zero(estimator, problem, last)
            if shift:
                observer.radial_zero += shift
                self._recover.method.forget()
        return problem

    @property
    def _expects_unknown_contact(self) -> bool:
        """The rod would then spend its whole budget in vain, so it is tried only now and then."""
        return self.scene.unknown_walls or self._blind_frames % _RETRY > 0

    def _learn(self, problem: FrameProblem, found: Found, members: Solved) -> None:
        """Keep the members, and what outlives their relaxation: keyframes, and the wheels' slip."""
        self._recover.method.keep(members)
        estimator, seen = self._estimator, problem.observation
        held = estimator.keyframes.at(problem.pose)
        is_news = not held or seen.tells_more_than(held.observation)
        if found.evidence or is_news or problem.pose != self._pose:
            estimator.remember(problem, found, unless_held=not is_news)
        self._budget.spent(problem.work)
        estimator.refresh(self._budget.allowed)
        estimator.learn(self._observer, seen, found.best)
        self._pose, self._point = problem.pose, found.best.points[0]

    def _drive_pose(self, entry: FrameEstimate, reading: Reading) -> tuple[float, float]:
        drive = reading.axial, reading.length, entry.length.estimate if entry.length else 0.0
        axial = next(position for position in drive if position is not None)
        return axial, self._observer.rotation if reading.rotation is None else reading.rotation

    def _record_without_rod(
        self, entry: FrameEstimate, loads: SecondOpinion, reading: Reading
    ) -> FrameEstimate:
        """A frame that the rod did not explain teaches nothing but the wire's length."""
        if entry.status != OK or entry.length is None:
            return self._record(entry, reading)
        observer, problem, unknown = self._observer, loads.problem, has_unknown(entry)
        blind = self._blind_frames + 1 if unknown else 0
        scale, rotation = self._estimator.plane.unit, problem.observation.rotation[0]
        observer.learn(problem.observation, entry.length.estimate, rotation, scale)
        pose = self._drive_pose(entry, reading)
        entry = self._outlook.without_rod(entry, reading, pose, problem, loads.members.cases)
        entry = self._record(entry, reading)
        self._blind_frames = blind
        if unknown:
            self._recover.misses = 0
        return entry

    def _record(self, entry: FrameEstimate, reading: Reading) -> FrameEstimate:
        known = {"time": reading.time, "seen_length": self._observer.seen_length}
        known["clear_ahead"] = self._estimator.landmarks.clear_ahead if entry.status == OK else None
        self.latest = entry.model_copy(update=known | {"parameters": self.parameters()})
        self._blind_frames, self.reading = 0, reading
        if entry.status != OK:
            self._outlook.predictor = None
        self._history.add(self.latest)
        return self.latest
