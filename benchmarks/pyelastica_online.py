"""The tracker's rate with PyElastica as its model."""

import io
import tempfile
import time
from collections.abc import Sequence
from contextlib import closing, redirect_stdout
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.node_graph import delay_words, through_nodes
from benchmarks.reference import SHARED
from benchmarks.table import Row
from benchmarks.twins import IN_AND_OUT, Bench, Phantom, changed, miss_px
from eki_guidewire.cli.main import main
from eki_guidewire.estimation import Reading, Result, Scene, SegmentedFrame, Settings, Tracker
from eki_guidewire.sim.scenes import hanging_scene, phantom_scene, roughened

TITLE = "Tracking with PyElastica"
METHOD = """Simulated frames, drawn from the implicit rod and segmented beforehand, go through
`Tracker.update` with `model="pyelastica"` and one worker a core. The rate is frames over wall time,
first frame included, compiling excluded. Weighted is three lengths, each with 0, 0.5 and 2 g at the
tip, twice over. The phantom is fed in and out past three discs, 10 mm a frame, with 3% slip. The
bag is the reference series `synthetic/phantom` with its force sensor, whose truth is another rod's.
It goes through the camera, segmentation and estimator nodes at its own pace of two frames a second,
with the forecast, and a frame that comes too soon replaces the one that waits."""

WEIGHTED = [(length, grams) for grams in (0, 0.5, 2) for length in (0.15, 0.22, 0.3)] * 2


def run() -> list[Row]:
    """Track both series, and the bag."""
    return _weighted() + _phantom() + _bag()


def _weighted() -> list[Row]:
    scene, truth = hanging_scene()
    scene = changed(
        scene, camera={"metres_per_pixel": 0.0004}, parameters={"density": (1000.0, 8000.0)}
    )
    given = roughened(scene, np.random.default_rng(0))
    rate, result = _track(given, list(Bench(scene, truth, WEIGHTED).shots(given)))
    error = abs(result.parameters["youngs_modulus"].estimate / truth["youngs_modulus"] - 1)
    return [
        Row("weighted: updates a second", f"{rate:.1f}", "2", rate >= 2),
        Row("weighted: error in E", f"{error:.2%}", "5%", error <= 0.05),
    ]


def _phantom() -> list[Row]:
    phantom = Phantom(*phantom_scene())
    truths = [phantom.wire.move_to(axial) for axial in IN_AND_OUT]
    shots = [
        phantom.photograph(truth, Reading(axial=axial))
        for truth, axial in zip(truths, IN_AND_OUT, strict=True)
    ]
    rate, result = _track(phantom.given, shots)
    bare_rate, _ = _track(phantom.given, shots, forecast=False)
    ratio = _track(phantom.given, shots, method="gauss_newton")[0] / rate
    pairs = list(zip(result.frames, truths, strict=True))
    miss = max(miss_px(frame, truth) for frame, truth in pairs)
    off = max(abs(frame.wall_force.estimate - truth.wall_force) for frame, truth in pairs)
    kept = np.mean(
        [
            any(
                p.upper_bound >= after.peak_force
                for p in frame.forecast
                if abs(p.axial - to) < 1e-9
            )
            for frame, after, to in zip(result.frames, truths[1:], IN_AND_OUT[1:], strict=False)
        ]
    )
    return [
        Row("phantom: updates a second", f"{rate:.1f}", "2", rate >= 2),
        Row("the same without the forecast", f"{bare_rate:.1f}", "2", bare_rate >= 2),
        Row("phantom: time over Gauss-Newton's", f"{ratio:.2f} times", "1.5", ratio <= 1.5),
        Row("phantom: worst frame's shape", f"{miss:.2f} px RMS", "1.5 px", miss <= 1.5),
        Row("phantom: worst frame's wall force", f"{off:.4f} N off", "0.02 N", off <= 0.02),
        Row("phantom: the forecast's bound is not passed", f"{kept:.0%}", "95%", kept >= 0.95),
    ]


def _bag() -> list[Row]:
    series = SHARED / "data" / "synthetic" / "phantom"
    if not series.is_dir():
        return []
    with tempfile.TemporaryDirectory() as folder, redirect_stdout(io.StringIO()):
        bag, table = Path(folder, "bag"), series / "frames_with_force.csv"
        main(["convert", str(series), "--frames", str(table), "--out", str(bag)])
        run = through_nodes(bag, 0, "auto", scene=series / "scene.yaml", model="pyelastica")
    result = f"{run.answered} used; delay: {delay_words(run)}"
    return [Row("the 80-frame bag, live", result, "all", run.answered == 80)]


def _track(scene: Scene, shots: Sequence[SegmentedFrame], **settings: Any) -> tuple[float, Result]:
    with closing(Tracker(scene, Settings(model="pyelastica", **settings))) as tracker:
        tracker.warm_up()
        start = time.perf_counter()
        for shot in shots:
            tracker.update(shot.distance_map, shot.reading, landmarks=shot.landmarks)
        return len(shots) / (time.perf_counter() - start), tracker.result()
