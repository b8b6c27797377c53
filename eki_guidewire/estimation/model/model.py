"""All groups of unknowns together: from points (J, n) to solved wires."""

from dataclasses import replace

import numpy as np

from eki_guidewire.arrays import Floats, Ints
from eki_guidewire.estimation.inference.gaussian import Evidence
from eki_guidewire.estimation.measurement.observation import Normal, Observation, Shown
from eki_guidewire.estimation.model.bench import Bench
from eki_guidewire.estimation.model.clamp import PLACE, Clamp
from eki_guidewire.estimation.model.discs import Discs
from eki_guidewire.estimation.model.entry import Entry
from eki_guidewire.estimation.model.give import Give
from eki_guidewire.estimation.model.holder import Holder
from eki_guidewire.estimation.model.material import SHORTEST, Material
from eki_guidewire.estimation.model.obstacles import NOT_GIVEN, Obstacles
from eki_guidewire.estimation.model.outline import Outline
from eki_guidewire.estimation.model.placed import Placed, turned
from eki_guidewire.estimation.model.pose import Pose
from eki_guidewire.estimation.model.sensor import Sensor
from eki_guidewire.estimation.model.unknowns import Draft, Effect, Given, Group, Unknowns, Values
from eki_guidewire.estimation.model.walls import Walls
from eki_guidewire.estimation.model.wire import Wire
from eki_guidewire.rod.model import Cases, Equilibria, RodModel
from eki_guidewire.vision.landmarks import Landmarks

GROUPS: list[type[Group]] = [
    Clamp,
    Entry,
    Pose,
    Wire,
    Bench,
    Holder,
    Discs,
    Walls,
    Give,
    Outline,
    Sensor,
]
"""They act in this order, after `Material`."""
_TOUCHING_PX = 3.0


class Model:
    """The unknowns of one scene, and a rod that they load."""

    def __init__(self, given: Given, rod: RodModel) -> None:
        self.scene, self.plane, self.rod = given.scene, given.plane, rod
        self.given = given
        self.material = Material(given)
        self.groups = [self.material, *(group(given) for group in GROUPS)]
        self.unknowns = Unknowns(
            {name: entry for group in self.groups for name, entry in group.unknowns.items()},
            {name: value for group in self.groups for name, value in group.known.items()},
        )
        self.kinds = [group for group in self.groups if isinstance(group, Obstacles)]
        self.obstacles = 0
        for kind in self.kinds:
            kind.numbers = range(self.obstacles, self.obstacles + kind.count())
            self.obstacles = kind.numbers.stop
        self.confined = self.obstacles > 0
        self.turns = "rotation" in self.unknowns.index
        """Whether the wire's rotation is estimated."""
        self.bent = self.turns or bool(given.untidy.rest or given.untidy.learned)
        """Whether turning the wire changes its shape."""

    def prior(self, landmarks: Landmarks) -> tuple[Floats, Floats]:
        """(mean, standard deviation) of the shared unknowns."""
        given = {k: v for group in self.groups for k, v in group.prior(landmarks).items()}
        mean, sigma = self.unknowns.priors(given)
        return mean[: self.unknowns.shared], sigma[: self.unknowns.shared]

    def carried_over(self) -> Evidence:
        """What an earlier result says about the shared unknowns."""
        origin: Floats = np.zeros(self.unknowns.shared)
        rows, values = [origin], [0.0]
        for group in self.groups:
            for weights, (mean, sigma) in group.carried_over(self.unknowns.values(origin)):
                rows.append(self.unknowns.direction(**weights)[: len(origin)] / sigma)
                values.append(mean / sigma)
        return Evidence.of(np.array(rows), np.array(values))

    def with_priors(
        self, observation: Observation, landmarks: Landmarks, believed: Floats
    ) -> Observation:
        """The observation with the priors of its own unknowns, at the shared ones `believed`."""
        values = self.unknowns.values(believed)
        priors: dict[str, Normal] = {}
        for group in self.groups:
            priors |= group.frame_prior(observation, landmarks, values)
        return replace(observation, priors=priors | dict(observation.priors))

    def clamp(self, point: Floats) -> Floats:
        """(2,) flat pixels of the clamp's usual place."""
        return np.asarray(self.unknowns.values(point).columns(PLACE)[0])

    def place(self, values: Values, observation: Observation) -> Placed:
        """The rod's load cases."""
        count, scale = len(values), values["scale"]
        discs, loads = np.zeros((count, 0, 3)), np.zeros((2, count, 3))
        draft = Draft(scale, np.zeros((count, 2)), np.zeros(count), discs, np.zeros((count, 2)))
        draft.rod["tip_force"], draft.rod["tip_moment"] = loads
        for group in self.groups:
            group.load(values, observation, draft)
        draft.discs[..., :2] -= draft.clamp[:, None]
        draft.wall_shift -= draft.clamp
        if turn := draft.wall_turn:  # The rod's walls stand still, so it is solved in their frame.
            draft.discs[..., :2] = turned(draft.discs[..., :2], -turn)
            draft.wall_shift = turned(draft.wall_shift, -turn)
            draft.rod["clamp_angle"] = draft.rod["clamp_angle"] - turn
        cases = Cases.of(
            length=np.maximum(draft.length * scale, SHORTEST),
            discs=draft.discs * scale[:, None, None],
            wall_shift=draft.wall_shift * scale[:, None],
            **draft.rod,
        )
        return Placed(cases, draft.clamp, scale, np.full(count, turn))

    def show(
        self, values: Values, observation: Observation, placed: Placed, rest: Equilibria
    ) -> Shown:
        """What the camera and the sensor would make of the solved rods. A failed one is NaN."""
        lines, count = placed.flat(rest.centerline), len(values)
        if not rest.converged.all():
            lines[~rest.converged] = np.nan
        across = np.zeros((count, len(observation.centerline.stations)))
        shown = Shown(lines, across, np.zeros(count), rest.axial_force.copy())
        for group in self.groups:
            group.show(values, observation, shown)
        return shown

    def touched(self, placed: Placed, places: Floats, clearance: float = 0.0) -> Ints:
        """(n,) the obstacle within `clearance` and a little of each place (n, 2), in pixels."""
        points = placed.metres(places)
        gaps = [gap for kind in self.kinds for gap in kind.gaps(placed, points)]
        limit = np.full(len(points), (clearance + _TOUCHING_PX) * placed.scale[0])
        return np.asarray(np.argmin([limit, *gaps], axis=0) + NOT_GIVEN)

    def effects(self, observation: Observation, touched: set[int]) -> dict[str, Effect]:
        """See `Group.effects`."""
        return {k: v for one in self.groups for k, v in one.effects(observation, touched).items()}

    def reach(self, point: Floats) -> Floats:
        """(n,) how far each unknown can move before the shape's response is far from linear."""
        reach, values = self.unknowns.reach.copy(), self.unknowns.values(point)
        for group in self.groups:
            for name, value in group.reach(values).items():
                if name in self.unknowns.index:
                    reach[self.unknowns.index[name]] = value
        return reach


def rows_of(rest: Equilibria, members: Ints) -> Equilibria:
    """The members at these indices."""
    return Equilibria(*(column.take(members, axis=0) for column in vars(rest).values()))
