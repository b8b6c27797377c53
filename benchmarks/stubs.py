"""A curved tip that is fed into a vessel's blind end, or onto the ridge between two branches."""

import contextlib
from dataclasses import dataclass

import numpy as np

from benchmarks.table import Row
from benchmarks.twins import traced
from eki_guidewire.eki import make_executor
from eki_guidewire.errors import InputError
from eki_guidewire.estimation import Reading, Tracker
from eki_guidewire.sim.scenes import random_vessel, roughened
from eki_guidewire.sim.wire import SimulatedWire, WireTruth

TITLE = "A stubbed tip"
METHOD = """
Random vessels in which the force, within 2.5 mm of feed, grows 2.5 times and passes 0.12 N. The
wire is tracked from 15 mm before that place to 7.5 mm past it, with no guard and no sensor. Every
third tip is turned out of the plane at random. A force is understated if it passes the interval by
10% and is over 30 mN; a bound, if the true peak within 5 mm passes it by 5% and is over 50 mN. The
truth is from our own rod, with 61 elements, and its line is given with noise and no picture. The
allowance for a stub was chosen on other seeds.
"""
SEEDS = range(100, 150)
_STEP, _AHEAD = 0.00025, 10  # m, and how many of them lie between two points of a forecast
_FIRST, _MOST_STEPS, _MOST_FORCE = 0.024, 400, 1.0


@dataclass(frozen=True)
class Frame:
    """Of an `ok` frame: the true force over its interval's top, and over the forecast's bound."""

    force: float
    ahead: float
    stubbed: bool


def tracked(seed: int) -> list[Frame]:
    """Empty if the tip is not stubbed in this vessel."""
    rng = np.random.default_rng(7000 + seed)
    scene, truth = random_vessel(rng)[:2]
    scene, turn = scene.for_image_size((640, 360)), 0.0 if seed % 3 else rng.normal(0, 0.3)
    way = _way(SimulatedWire(scene, truth, length=_FIRST), turn)
    peaks = np.array([one.peak_force for one in way])
    so_far = np.maximum.accumulate(peaks)
    jumps = np.flatnonzero(so_far[_AHEAD:] > np.maximum(0.12, 2.5 * so_far[:-_AHEAD]))
    if not len(jumps := jumps[jumps >= 4 * _AHEAD]):
        return []
    near, tracker, frames = jumps[0] - _AHEAD, Tracker(roughened(scene, rng)), []
    far = range(max(near - 5 * _AHEAD, 0), near, _AHEAD)
    for step in *far, *range(near, min(near + 4 * _AHEAD, len(way) - 1), 3):
        seen = traced(way[step].centerline_px, scene, rng)
        entry = tracker.update(seen, Reading(axial=step * _STEP, rotation=turn))
        if entry.wall_force:
            ray = [point for point in entry.forecast if point.advance > 0 and entry.sees_ahead]
            ahead = [
                peaks[step + 1 : step + 1 + n * _AHEAD].max() / max(point.upper_bound, 0.05)
                for n, point in enumerate(ray[:2], 1)
            ]
            force = way[step].wall_force / max(entry.wall_force.high, 0.03)
            frames.append(Frame(force, max(ahead, default=0.0), so_far[step] > 0.1))
    return frames


def _way(wire: SimulatedWire, turn: float) -> list[WireTruth]:
    way: list[WireTruth] = []
    with contextlib.suppress(InputError):
        wire.move_to(0.0, turn)
        while len(way) < _MOST_STEPS and not (way and way[-1].peak_force > _MOST_FORCE):
            way.append(wire.move_to(len(way) * _STEP, turn))
    return way


def run() -> list[Row]:
    """Every seed."""
    with make_executor() as pool:
        runs = [frames for frames in pool.map(tracked, SEEDS) if frames]
    rows = [Row("vessels", str(len(runs)))]
    for stubbed, when in (False, "before"), (True, "after"):
        frames = [one for frames in runs for one in frames if one.stubbed == stubbed]
        for what, ratios, most in (
            ("force understated", np.array([one.force for one in frames]), 1.1),
            ("bound passed", np.array([one.ahead for one in frames]), 1.05),
        ):
            wrong = (
                f"{(ratios > most).sum()} of {len(frames)} frames; worst {ratios.max():.2f} times"
            )
            met = bool(np.mean(ratios > most) <= 0.05)
            rows.append(Row(f"{when} the stub: {what}", wrong, "5%", met))
    return rows
