"""One goal in closed loop: a true wire, what the tracker is shown of it, and who steers."""

import heapq
import itertools
import math
import tempfile
import time
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from pathlib import Path

import cv2
import numpy as np

from benchmarks.chain_rod import ChainWire, Rest
from eki_guidewire.arrays import Floats
from eki_guidewire.errors import InputError
from eki_guidewire.estimation import FrameSegmenter, Reading, Scene, Settings, Tracker
from eki_guidewire.io.wall_mask import read_wall_mask
from eki_guidewire.navigation import Move, Navigator
from eki_guidewire.navigation.route import Route
from eki_guidewire.sim.render import Look, Renderer
from eki_guidewire.sim.scenes import Pixel, Truth, random_vessel, roughened
from eki_guidewire.sim.wire import SimulatedWire
from eki_guidewire.vision.distance import distance_map
from eki_guidewire.vision.polylines import resample

NEAR, MOST_STEPS, SLIP = 0.004, 150, 0.03
_REACHED = 0.0035
"""For those who are given the true tip."""
_STEP = 0.003
_LINE_NOISE_PX = 0.15
_FINE = 4
"""A mask is drawn this many times larger, then shrunk."""

Camera = Callable[[Floats], tuple]
"""The true centre line's pixels -> (distance map, landmarks)."""


@dataclass(frozen=True)
class Task:
    """A goal for a wire that starts `length` metres in, at `rotation`."""

    scene: Scene
    truth: Truth
    goal: Pixel
    length: float
    rotation: float
    seed: int = 0
    given: Scene | None = None
    """What the tracker is told; by default the scene as a user would click it."""
    twists: bool = False
    """The truth is the project's own rod, which twists and leaves its plane, not the chain."""
    radial_zero: float = 0.0
    """What the drive reads at rotation 0."""

    def wire(self) -> tuple[ChainWire | SimulatedWire, Rest]:
        """At its start."""
        wire = (
            SimulatedWire(self.scene, self.truth, slip=SLIP, length=0.0, elements=40)
            if self.twists
            else ChainWire(self.scene, self.truth, SLIP)
        )
        wire.move_to(0.0, self.rotation)
        return wire, wire.move_to(self.start, self.rotation)

    @property
    def start(self) -> float:
        """The true drive's position at the start."""
        return self.length / (1 - SLIP)

    def miss(self, wire: Rest) -> float:
        """Metres from the tip to the goal."""
        return math.dist(*self.scene.camera_model().to_plane([wire.centerline_px[-1], self.goal]))


@dataclass
class Outcome:
    """Of one run."""

    miss: float
    force: float
    """The greatest true one."""
    moves: list[Move] = field(default_factory=list)
    peaks: list[float] = field(default_factory=list)
    """The greatest true force during each move."""
    frame_seconds: list[float] = field(default_factory=list)
    move_seconds: list[float] = field(default_factory=list)


def random_task(seed: int) -> Task:
    """One goal of one tree, at 0.75 to 1 of its size. The tracker gets its walls as a mask."""
    rng = np.random.default_rng(seed)
    scene, truth, goals = random_vessel(rng)
    goal, size = goals[rng.integers(len(goals))], rng.uniform(0.75, 1)
    scale = {"metres_per_pixel": size * scene.camera.metres_per_pixel}
    scene = scene.model_copy(update={"camera": scene.camera.model_copy(update=scale)})
    length, rotation = size * rng.uniform(0.015, 0.03), math.pi * int(rng.integers(2))
    return Task(
        scene, truth, goal, length, rotation, seed, _masked(roughened(scene, rng), seed % 2)
    )


def least_force(task: Task) -> float:
    """The least greatest force over feeds and half turns of the true wire; inf if none arrives.

    A bottleneck Dijkstra search, which shares only the route's distances with the navigator.
    """
    route, order, seen = Route(task.scene, task.goal), itertools.count(), set()
    wire, at = task.wire()
    queue = [(at.wall_force, 0, math.inf, 0, 0, wire, at)]
    while queue:
        force, _, nearest, step, half, wire, at = heapq.heappop(queue)
        tip = route.camera.to_plane(at.centerline_px[-1])
        key, to_go = (step, half, *np.rint(tip / 0.002)), float(route.to_go(tip))
        if task.miss(at) < _REACHED and to_go < 2 * NEAR:
            return force
        if key in seen or to_go > nearest + _STEP or step * _STEP > 0.2:
            continue
        seen.add(key)
        for ahead, side in [(step + 1, half), (step, 1 - half)][: 2 if step % 2 == 0 else 1]:
            moved = copy(wire)
            try:
                end = moved.move_to(task.start + ahead * _STEP, task.rotation + side * math.pi)
            except InputError:
                continue
            entry = max(force, end.peak_force), -next(order) - 1, min(nearest, to_go), ahead, side
            heapq.heappush(queue, (*entry, moved, end))
    return math.inf


def navigate(
    task: Task,
    limit: float,
    camera: Camera | None = None,
    grip: Callable[[Move], tuple[float, float]] = lambda move: (move.feed, move.turn),
    keep_room: bool = False,
) -> Outcome:
    """Each move is carried out whole, by a drive whose axial zero is anywhere.

    `grip` gives the metres and radians of a move that reach the wire, but for the usual slip.
    """
    rng = np.random.default_rng(task.seed)
    given = task.given or roughened(task.scene, rng)
    tracker = Tracker(given, Settings(forecast=False))
    camera = camera or tracing(task.scene, given, rng)
    navigator = Navigator(tracker, task.goal, limit, keep_room=keep_room)
    wire, at = task.wire()
    pose = np.array([task.start, task.rotation])
    drive = pose + (rng.uniform(-0.1, 0.1), task.radial_zero)
    outcome = Outcome(task.miss(at), at.wall_force)
    for step in range(MOST_STEPS):
        distances, landmarks = camera(at.centerline_px)
        reading = Reading(time=0.2 * step, axial=float(drive[0]), rotation=float(drive[1]))
        began = time.process_time()
        tracker.update(distances, reading, landmarks=landmarks)
        tracked = time.process_time()
        move = navigator.step()
        outcome.frame_seconds.append(tracked - began)
        outcome.move_seconds.append(time.process_time() - tracked)
        outcome.moves.append(move)
        if move.status != "moving":
            break
        if move.feed or move.turn:
            pose, drive = pose + grip(move), drive + (move.feed, move.turn)
            at = wire.move_to(*pose)
            outcome.miss, outcome.force = task.miss(at), max(outcome.force, at.peak_force)
        outcome.peaks.append(at.peak_force if move.feed or move.turn else at.wall_force)
    return outcome


def feed_and_turn(task: Task) -> Outcome:
    """Feed; when the tip stops nearing the goal, withdraw to 12 mm before its best, and turn over.

    It is given the true tip and the route's distances, and knows no force.
    """
    route, (wire, at) = Route(task.scene, task.goal), task.wire()
    axial, radial, best = task.start, task.rotation, (math.inf, task.start)
    outcome, back_to = Outcome(task.miss(at), at.wall_force), None
    for _ in range(MOST_STEPS):
        to_go = float(route.to_go(route.camera.to_plane(at.centerline_px[-1])))
        if outcome.miss < _REACHED:
            break
        best = min(best, (to_go, axial))
        if back_to is None and axial > best[1] + 1.5 * _STEP:
            back_to = max(best[1] - 4 * _STEP, 0.01)
        if back_to is None:
            axial += _STEP
        elif axial > back_to:
            axial -= _STEP
        else:
            radial, back_to, best = radial + math.pi, None, (math.inf, axial)
        try:
            at = wire.move_to(axial, radial)
        except InputError:
            break
        outcome.miss, outcome.force = task.miss(at), max(outcome.force, at.peak_force)
    return outcome


def photographing(scene: Scene, given: Scene) -> Camera:
    """Rendered JPEG pictures, through the real segmenter."""
    draw = Renderer(scene, scene.camera.image_size, Look(jpeg_quality=90)).draw
    segment = FrameSegmenter(given)

    def look(line: Floats) -> tuple:
        frame = segment(draw(line), Reading())
        return frame.distance_map, frame.landmarks

    return look


def tracing(scene: Scene, given: Scene, rng: np.random.Generator) -> Camera:
    """Distance maps straight from the true line, with noise that is alike over 12 px.

    The holder and the walls are placed from one rendered picture.
    """
    landmarks = []
    radius = scene.wire.diameter / 2 / scene.camera.metres_per_pixel

    def look(line: Floats) -> tuple:
        if not landmarks:
            landmarks.append(photographing(scene, given)(line)[1])
        knots = resample(line, 12.0)
        points = resample(line, 1.0)
        at, noise = np.linspace(0, len(knots) - 1, len(points)), rng.normal(size=knots.shape).T
        points += _LINE_NOISE_PX * np.column_stack([np.interp(at, range(len(n)), n) for n in noise])
        corner = np.maximum(points.min(axis=0) - radius - 10, 0).astype(int)
        far = np.minimum(points.max(axis=0) + radius + 11, scene.camera.image_size).astype(int)
        segments = np.hstack([points[:-1] - corner, points[1:] - corner])
        box, shape = np.zeros((far - corner)[::-1], bool), scene.camera.image_size[::-1]
        return distance_map(segments, radius, box, tuple(corner), shape)[1], landmarks[0]

    return look


def _masked(scene: Scene, grey: int) -> Scene:
    """With its walls as they are read from a mask, which has grey edges or is black and white."""
    size = scene.camera.image_size
    fine = np.zeros((_FINE * size[1], _FINE * size[0]), np.uint8)
    outlines = [np.rint(_FINE * (np.array(wall) + 0.5) - 0.5).astype("i4") for wall in scene.walls]
    cv2.fillPoly(fine, outlines, (255,))
    mask = cv2.resize(fine, size, interpolation=cv2.INTER_AREA)
    with tempfile.TemporaryDirectory() as folder:
        cv2.imwrite(str(path := Path(folder, "lumen.png")), mask if grey else mask // 128 * 255)
        walls = tuple(tuple(map(tuple, wall.tolist())) for wall in read_wall_mask(path)[0])
    return scene.model_copy(update={"walls": walls})
