"""The online ensemble beside Gauss-Newton, and one strip beside five, where tracking is hard."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from benchmarks.chain_rod import ChainWire
from benchmarks.table import Row
from benchmarks.twins import IN_AND_OUT, changed, traced
from eki_guidewire.errors import InputError
from eki_guidewire.estimation import FrameEstimate, Reading, Scene, Settings, Tracker
from eki_guidewire.estimation.loads.opinion import has_unknown
from eki_guidewire.sim.scenes import phantom_scene, random_phantom, roughened, vessel_scene

TITLE = "The two methods, and one strip beside five"
METHOD = """
Twelve layouts of each kind, with no force sensor and with the forecast. The truth is a chain of
links with stick and slip, `benchmarks/chain_rod.py`, that shares no code with our rod; its
line gets 0.04 px of noise and no picture. All three settings see the same frames in turn. Error is
the mean of |estimate - truth| over the truth or 0.1 N, whichever is more. Held is the share of `ok`
frames whose interval holds the truth, give or take 1.5% or 1 mN. By shape counts frames whose force
came from the shape alone, because the rod did not fit. Time is the processor's, for a frame. A jam
is a tip that meets a disc within 20° of head-on, with a friction of 0.45 to 0.55. Wide friction has
bounds of 0.01 to 1.2. The unexplained frames are kinked lines in a vessel, four in a row.
"""
LAYOUTS = 12
SETTINGS = {
    "EKI, 5 strips": Settings(),
    "EKI, 1 strip": Settings(strips=1),
    "Gauss-Newton": Settings(method="gauss_newton"),
}
Case = tuple[Scene, dict[str, float], Sequence[float]]
"""The scene, the truth, and the free length in each frame."""
_PASS = [0.01 + axial for axial in IN_AND_OUT]


def _plain(rng: np.random.Generator) -> Case:
    return *random_phantom(rng), _PASS


def _inserted(rng: np.random.Generator) -> Case:
    return *random_phantom(rng), _PASS[rng.integers(6, 11) :][:8]


def _wide(rng: np.random.Generator) -> Case:
    scene, truth = random_phantom(rng)
    return changed(scene, parameters={"friction": (0.01, 1.2)}), truth, _PASS


def _jam(rng: np.random.Generator) -> Case:
    scene, truth = phantom_scene()
    column, aside = rng.uniform(600, 760), rng.choice((-1, 1)) * rng.uniform(8, 30)
    scene = changed(scene, obstacles=[{"pixel": (column, 357 + aside), "radius": 0.012}])
    meets = (column - scene.clamp.pixel[0]) * scene.camera.metres_per_pixel - 0.012
    lengths = meets + np.array([-8, -4, -1, 1, 2, 3, 4, 5]) * 1e-3
    return scene, truth | {"friction": rng.uniform(0.45, 0.55)}, lengths.tolist()


KINDS: dict[str, Callable[[np.random.Generator], Case]] = {
    "in and out": _plain,
    "jams": _jam,
    "a start with the wire inserted": _inserted,
    "wide friction": _wide,
}


@dataclass(frozen=True)
class _Frame:
    entry: FrameEstimate
    truth: float
    seconds: float


def _timed(tracker: Tracker, distances: np.ndarray, axial: float) -> tuple[FrameEstimate, float]:
    start = time.process_time()
    entry = tracker.update(distances, Reading(axial=axial, rotation=0.0))
    return entry, time.process_time() - start


def _frames(case: Case, rng: np.random.Generator) -> Iterator[list[_Frame]]:
    scene, truth, lengths = case
    given, wire = roughened(scene, rng), ChainWire(scene, truth)
    trackers = [Tracker(given, settings) for settings in SETTINGS.values()]
    for length in lengths:
        try:
            rest = wire.move_to(length)
        except InputError:
            return
        distances = traced(rest.centerline_px, scene, rng)
        timed = (_timed(tracker, distances, length) for tracker in trackers)
        yield [_Frame(entry, rest.wall_force, seconds) for entry, seconds in timed]


def _summary(frames: Sequence[_Frame], seconds: float) -> str:
    ok = [(one.entry.wall_force, one.truth) for one in frames if one.entry.wall_force]
    error = np.mean([abs(force.estimate - truth) / max(truth, 0.1) for force, truth in ok])
    held = np.mean([abs(np.clip(t, f.low, f.high) - t) <= max(0.015 * t, 1e-3) for f, t in ok])
    by_shape = sum(not one.entry.sees_ahead for one in frames)
    ratio = sum(one.seconds for one in frames) / seconds
    lost = f"{len(frames) - len(ok)} of {len(frames)} lost, {by_shape} by shape"
    return f"error {error:.1%}, held {held:.0%}, {lost}, time {ratio:.2f}"


def _unexplained() -> Row:
    (scene, truth, _), rng = vessel_scene(), np.random.default_rng(0)
    tracker, wire, usual = Tracker(scene), ChainWire(scene, truth), []
    for length in np.arange(0.04, 0.12, 0.005):
        line = wire.move_to(length).centerline_px.copy()
        usual.append(_timed(tracker, traced(line, scene, rng), length)[1])
    line[:, 1] += 0.3 * np.maximum(50 - np.abs(line[:, 0] - 400), 0)
    odd = [_timed(tracker, traced(line, scene, rng), length) for _ in range(4)]
    assert all(entry.status == "no_fit" or has_unknown(entry) for entry, _ in odd)
    ratio = max(seconds for _, seconds in odd) / np.mean(usual[-8:])
    return Row(
        "the dearest unexplained frame, beside a usual one", f"{ratio:.1f}", "10", ratio <= 10
    )


def run() -> list[Row]:
    """Each kind with each setting."""
    Tracker(phantom_scene()[0]).warm_up()
    rows = []
    for number, (kind, make) in enumerate(KINDS.items()):
        rngs = [np.random.default_rng([number, layout]) for layout in range(LAYOUTS)]
        columns = list(zip(*(row for rng in rngs for row in _frames(make(rng), rng)), strict=True))
        seconds = [sum(one.seconds for one in frames) for frames in columns]
        for name, frames, own in zip(SETTINGS, columns, seconds, strict=True):
            default = kind == "in and out" and frames is columns[0]
            target = ("time 1.5", own <= 1.5 * seconds[-1]) if default else ("", None)
            rows.append(Row(f"{kind}: {name}", _summary(frames, seconds[-1]), *target))
    return [*rows, _unexplained()]
