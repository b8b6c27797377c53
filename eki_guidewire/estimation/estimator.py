"""What the batch fit and the online tracker share: the model, its keyframes, and recovery."""

import math
from collections.abc import Iterator
from contextlib import ExitStack

import numpy as np

from eki_guidewire.arrays import Bools, Floats
from eki_guidewire.estimation.inference.ensemble import Ensemble
from eki_guidewire.estimation.inference.gauss_newton import GaussNewton, evidence_at, linear_update
from eki_guidewire.estimation.inference.keyframes import Keyframe, Keyframes
from eki_guidewire.estimation.inference.method import Analysis, Members, Method, Solved, with_rows
from eki_guidewire.estimation.loads.opinion import SecondOpinion
from eki_guidewire.estimation.measurement.observation import Observation
from eki_guidewire.estimation.measurement.observer import Observer, Origin
from eki_guidewire.estimation.model.curves import Untidiness
from eki_guidewire.estimation.model.friction import FrictionDoubt
from eki_guidewire.estimation.model.model import Model
from eki_guidewire.estimation.model.rods import build_rod
from eki_guidewire.estimation.model.unknowns import Given
from eki_guidewire.estimation.plane import Plane
from eki_guidewire.estimation.problem import FrameProblem, Wires
from eki_guidewire.estimation.reading import Reading
from eki_guidewire.estimation.result import Result
from eki_guidewire.estimation.scene import Scene
from eki_guidewire.estimation.search import Watch, search
from eki_guidewire.estimation.settings import Settings
from eki_guidewire.rod.model import RodModel
from eki_guidewire.vision.landmarks import Landmarks

MEMBERS = {"implicit": 24, "pyelastica": 16}
_STALE = 0.08
"""A keyframe is linearised again once an unknown has moved this share of its reach."""
_BUMPED_PX = 1.0
_TURNS = (0.6, -0.6, 1.5, -1.5, 2.5, -2.5)
_TIP_MISS_PX = 0.6
_ASTRAY_PX = 3.0
_NEARER, _CLEARLY_NEARER = 0.9, 0.5
"""Shares of a misfit that another rest must leave to replace one that is off the wire, and on it.
Two that both nearly fit can differ tenfold in force."""

Found = Analysis[Wires]


class Estimator:
    """Explains observations, and keeps the keyframes that they add up to."""

    def __init__(self, scene: Scene, settings: Settings, prior: Result | None) -> None:
        self.scene, self.settings, self.prior = scene, settings, prior
        self.rng = np.random.default_rng(settings.seed)
        self.plane, self._resources = Plane(scene), ExitStack()
        self._rod = build_rod(scene, self.plane, settings, self._resources)
        self._other_rods: dict[tuple[bool, bool], RodModel] = {}
        self.landmarks = Landmarks()
        self.watch: Watch = lambda members, miss: None
        self.reset()

    def rod(self, twists: bool = True, flat: bool = False) -> RodModel:
        """See `build_rod`. Each takes the usual rod's states. PyElastica has only the usual one."""
        if self.settings.model != "implicit" or (twists and not flat):
            return self._rod
        if (kind := (twists, flat)) not in self._other_rods:
            given = self.scene, self.plane, self.settings, self._resources
            self._other_rods[kind] = build_rod(*given, *kind)
        return self._other_rods[kind]

    @property
    def untwisting_rod(self) -> RodModel:
        """One whose tip follows a turn at once."""
        return self.rod(twists=False)

    def reset(self, untidy: Untidiness | None = None) -> None:
        """Forget every frame, and start again with a plain wire or with these further unknowns."""
        given = Given(self.scene, self.plane, self.prior, untidy or Untidiness())
        self.model = Model(given, self._rod)
        self.unknowns, self.keyframes = self.model.unknowns, self.no_keyframes(self.model)
        self.gauss_newton = self.method("gauss_newton")

    def method(self, name: str) -> Method:
        """A new method of this name."""
        size = len(self.unknowns)
        spanning = size + 2 if self.settings.model == "implicit" else 0
        count = self.settings.members or max(MEMBERS[self.settings.model], spanning)
        if name == "eki":
            return Ensemble(count, size, self.settings.strips, self.rng)
        return GaussNewton(count, size, self.rng)

    def no_keyframes(self, model: Model) -> Keyframes[Observation]:
        """What is believed of this model's unknowns before any frame."""
        limit = model.unknowns.limit[: model.unknowns.shared]
        return Keyframes(
            *model.prior(self.landmarks), limit, model.carried_over(), FrictionDoubt(model)
        )

    def place(self, landmarks: Landmarks | None) -> None:
        """Use newly measured landmarks. If they have moved, the keyframes no longer hold."""
        if landmarks is not None and landmarks != self.landmarks:
            (mean, sigma), old = self.model.prior(landmarks), self.keyframes
            apart = np.abs(mean - old.mean)
            if ((apart > _BUMPED_PX) & (apart > 3 * (sigma + old.sigma))).any():
                self.keyframes = old.blank()
            self.keyframes.set_prior(mean, sigma)
        self.landmarks = landmarks or self.landmarks

    def observer(self, turns: bool = False) -> Observer:
        """A new one, which knows nothing of the pose. With `turns` it expects a bent wire."""
        given = self.model.given
        return Observer(self.scene, self.plane, turns or self.model.turns, given.enters, given.tip)

    def observe(
        self, observer: Observer, distance_map: Floats, reading: Reading
    ) -> Observation | str:
        """The frame as data, or the status that says why it gives none."""
        mode = self.keyframes.posterior().mode
        values = self.unknowns.values(mode)
        origin = Origin(self.model.clamp(mode), values["clamp_angle"][0], values["scale"][0])
        seen = observer.observe(distance_map, reading, origin, self.landmarks)
        return seen if isinstance(seen, str) else self.model.with_priors(seen, self.landmarks, mode)

    def learn(self, observer: Observer, observation: Observation, best: Wires) -> None:
        """Tell the observer the fitted pose of the frame that it last observed."""
        length, rotation = (
            best.placed.cases.length[0],
            self.unknowns.value(best.points[0], "rotation"),
        )
        observer.learn(observation, float(length), rotation, float(best.placed.scale[0]))

    def problem(self, observation: Observation, budget: float = math.inf) -> FrameProblem:
        """The frame's inverse problem."""
        return FrameProblem(self.model, observation, self.settings, budget)

    def second_opinion(self, problem: FrameProblem, source: str) -> SecondOpinion:
        """The frame's forces from its shape alone, which are worked out only if asked for."""
        return SecondOpinion(problem, self.keyframes.posterior(), self.settings.seed, source)

    def recover(
        self,
        problem: FrameProblem,
        method: Method,
        found: Found | None,
        distance_map: Floats | None = None,
        near: Floats | None = None,
        hoped_px: float = math.inf,
    ) -> Found | None:
        """`found` if it lies on the wire; else the best that the method finds from other starts.

        One that lies on it less well than `hoped_px` is held against the likeliest start.
        """
        starts = self._starts(problem, near, distance_map)
        while not problem.exhausted:
            fits = found is not None and self.on_wire(problem, found.best)
            if found and fits and _misfit(problem, found) <= hoped_px:
                break
            if (start := next(starts, None)) is None:
                break
            hoped_px, share = math.inf, _CLEARLY_NEARER if fits else _NEARER
            other = method.assimilate(problem, problem.solve(start))
            if other and (not found or _misfit(problem, other) < share * _misfit(problem, found)):
                found = other
        held = self.keyframes.at(problem.pose)
        other_frame = held and held.observation is not problem.observation
        if found and held and other_frame and held.contradicts(found.best.points[0]):
            self.gauss_newton.move(problem, self.keyframes.posterior(), False)
            return self.gauss_newton.assimilate(problem, found.best)
        return found

    def polish(
        self, problem: FrameProblem, near: Floats | None, distance_map: Floats | None = None
    ) -> Found | None:
        """The frame by Gauss-Newton, given all other poses, from the rod state `near` if any."""
        self.gauss_newton.move(problem, self.keyframes.posterior(without=problem.pose), False)
        return self.recover(problem, self.gauss_newton, None, distance_map, near)

    def solve_members(self, problem: FrameProblem, found: Found) -> tuple[Wires, Solved]:
        """The estimate and its members: (those that lie on the wire, all to go on with).

        One that has failed, or lies on the wrong side of an obstacle, takes the estimate's shape.
        """
        best, members = found.best, found.members
        states: Floats = np.empty((1 + len(members.points), best.states.shape[1]))
        # A free wire has no history, and the updated members lie nearest to the estimate.
        own = problem.model.confined and not problem.feeds_in_stages
        states[0], states[1:] = best.states[0], members.states if own else best.states[0]
        wires = problem.solve(Members(np.vstack([best.points, members.points]), states), wide=True)
        if 4 * (astray := ~_sound(problem, wires)).sum() > len(astray):
            states = with_rows(wires.states, astray, best.states[0])
            wires = problem.solve(Members(wires.points, states), wide=True)
            astray = ~_sound(problem, wires)
        states = with_rows(wires.states, astray, best.states[0])
        sound = best if astray[0] else wires.take(np.flatnonzero(~astray))
        return sound, Solved(wires.points, states, wires.residuals)

    def remember(self, problem: FrameProblem, found: Found, unless_held: bool = False) -> None:
        """Make an explained frame the keyframe of its pose.

        With `unless_held`, one that says the same stays, which spares a linearisation.
        """
        best, evidence = found.best, found.evidence
        misfit, held = _misfit(problem, found), self.keyframes.at(problem.pose)
        seen = problem.observation, best.shown, best.touched
        if revised := sum(group.revise(*seen) for group in self.model.groups):
            self.keyframes.set_prior(*self.model.prior(self.landmarks))
        elif unless_held and not evidence and held and held.stands_for(best.points[0], misfit):
            return
        if (revised or evidence is None) and (slopes := problem.slopes(best)) is not None:
            if revised or not found.passes:
                prior = self.keyframes.posterior(without=problem.pose)
                evidence = linear_update(problem, prior, best, slopes)[1]
            else:
                evidence = evidence_at(problem, best, slopes)
        if evidence:
            solved = best.points[0], best.states[0].copy(), evidence, misfit
            self.keyframes.add(problem.pose, Keyframe(problem.observation, *solved))

    def restore(self, observation: Observation, point: Floats) -> None:
        """Make a frame a keyframe again, as it was explained at this point."""
        problem = self.problem(self.model.with_priors(observation, self.landmarks, point))
        members = Members(point[None], problem.seen_state(point))
        self.remember(problem, Analysis(problem.solve(members), members, 0))

    def refresh(self, budget: float) -> None:
        """Linearise again the keyframes that lie far from the estimate, while the budget lasts.

        Where a sensor is to tell E, all are first moved to one common point: each alone would be
        pinned by the others.
        """
        stale, mode = self._stale(), self.keyframes.posterior().mode
        sensed = any(old.observation.axial_force is not None for old in stale)
        if len(stale) > 1 and sensed and "youngs_modulus" in self.unknowns.index:
            prior, left = self.keyframes.blank().posterior(), budget / 2
            for old in stale:
                problem, point = (
                    self.problem(old.observation),
                    np.append(mode, old.point[len(mode) :]),
                )
                centre = problem.solve(Members(point[None], old.state))
                if problem.explains(centre) and (slopes := problem.slopes(centre)) is not None:
                    evidence = linear_update(problem, prior, centre, slopes)[1]
                    new = Keyframe(old.observation, point, centre.states[0], evidence)
                    self.keyframes.add(problem.pose, new)
                if (left := left - problem.work) < 0:
                    break
            stale = self._stale()
        for old in stale[:1]:
            problem = self.problem(old.observation, budget / 2)
            found, problem.budget = self.polish(problem, old.state), math.inf
            if found and problem.explains(found.best):
                self.remember(problem, found)
            else:
                self.keyframes.drop(problem.pose, old.observation)

    def _stale(self) -> list[Keyframe[Observation]]:
        """The farthest first."""
        held, mode = list(self.keyframes), self.keyframes.posterior().mode
        if not held:
            return []
        points = np.array([keyframe.point[: len(mode)] for keyframe in held])
        reach = self.model.reach(held[-1].point)[: len(mode)]
        if self.model.confined and "youngs_modulus" not in self.unknowns.index:
            # What the frames leave open differs among them, however often they are solved.
            sigma = np.sqrt(np.diag(self.keyframes.posterior().covariance))
            reach = np.maximum(reach, 3 * sigma / _STALE)
        drift = np.max(np.abs(points - mode) / reach, axis=1)
        return [held[k] for k in np.argsort(-drift) if drift[k] > _STALE]

    def close(self) -> None:
        """End any worker processes."""
        self._resources.close()

    def _starts(
        self, problem: FrameProblem, near: Floats | None, distance_map: Floats | None
    ) -> Iterator[Members]:
        """From the cheapest and likeliest on."""
        model, posterior = self.model, self.keyframes.posterior()
        point = np.concatenate([posterior.mode, problem.own[0]])

        def seen(at: Floats) -> Members:
            return Members(at[None], problem.seen_state(at))

        def searched(times: int) -> Iterator[Members]:
            for _ in range(0 if model.confined else times):
                if start := search(
                    problem, point, distance_map, self.settings, self.rng, self.watch
                ):
                    yield start

        if near is not None:
            yield Members(point[None], near)
        yield from searched(0 if self.keyframes else 2)
        yield seen(point)
        if model.confined:
            yield Members(point[None], None)
            # A tip is likeliest to jam when it is pushed, with all the friction allowed.
            friction = self.unknowns.direction(friction=1.0)
            gripping = point + posterior.reach(friction[: len(posterior.mode)])[1] * friction
            gripping[self.unknowns.index["sliding"]] = 1.0
            yield seen(gripping)
        for turn in _TURNS if model.turns else ():
            yield seen(point + self.unknowns.direction(rotation=turn))
        yield from searched(1 if self.keyframes else 0)

    def on_wire(self, problem: FrameProblem, best: Wires) -> bool:
        """A curved tip is short, so a wrong rotation hardly shows in the whole wire's misfit."""
        end = best.residuals[0, : len(problem.observation.centerline.stations)][-3:]
        allowed = max(_TIP_MISS_PX, 1.5 * float(problem.misfit(best.residuals[0])))
        return problem.explains(best) and not (self.model.turns and np.mean(end**2) > allowed**2)


def _sound(problem: FrameProblem, wires: Wires) -> Bools:
    """(J,) those that converged, on the same side of each obstacle as the estimate."""
    misfits = problem.misfit(wires.residuals)
    usual = 0.0 if problem.model.confined else 3 * np.sort(misfits)[len(misfits) // 2]
    return np.asarray(misfits < misfits[0] + (usual if usual > _ASTRAY_PX else _ASTRAY_PX))


def _misfit(problem: FrameProblem, found: Found) -> float:
    return float(problem.misfit(found.best.residuals[0]))
