"""The node graph beside `track`, on the same frames."""

import contextlib
import os
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np
from trajectory_msgs.msg import JointTrajectory

from benchmarks.table import Row, best_time
from eki_guidewire.estimation import FrameSegmenter, Tracker
from eki_guidewire.io.images import encode
from eki_guidewire.io.scene_file import read_scene
from eki_guidewire.io.source import open_source
from eki_guidewire.nodes.support.common import seconds
from eki_guidewire.nodes.support.paths import config_file
from eki_guidewire.nodes.support.probe import Probe
from eki_guidewire.nodes.support.processes import (
    Process,
    graph_commands,
    node_command,
    private_domain,
    require_alive,
    ros_arguments,
    running,
)
from eki_guidewire.sim.render import Renderer
from eki_guidewire.sim.wire import SimulatedWire
from eki_guidewire.tuning import keep_freed_memory

TITLE = "The node graph"
METHOD = """
300 colour JPEG files of the phantom at 720p, 2 mm apart, with the drive's position, a force sensor
and the full forecast. `track` is the command's loop from file to forces, without its start-up.
The graph is camera, segmentation and estimator as three processes over Fast DDS. It is offered the
frames at `track`'s own rate, skipping what it cannot take, and its rate is that of the forecasts
that a fourth process receives. The delay runs from a frame's stamp to the arrival of its forecast.
The baseline is OpenCV's decode, Otsu threshold and exact transform of one of the files, with its
default threads. It wanders on a shared machine, so it is timed before and after each of five passes
at 30 Hz, and the middle pass is given. Compressed images are the files themselves, as a webcam's
MJPG would be.
"""
SCENE = config_file("phantom.yaml")
FRAMES = 300
WEBCAM_RATE = 30.0
DELAY_TARGET = 3.5  # baselines
PASSES = 5


@dataclass(frozen=True)
class Run:
    """One pass through the graph."""

    rate: float
    answered: int
    delays: np.ndarray
    cpu: dict[str, float]
    """Seconds of each process for a frame that was offered."""


def _write_frames(folder: Path) -> None:
    scene = read_scene(SCENE)
    wire, renderer = SimulatedWire(scene, {"friction": 0.3}, slip=0.02), Renderer(scene)
    rows = ["file,length,axial_force"]
    for index in range(FRAMES):
        axial = 0.1 - abs(0.1 - 0.002 * index % 0.2)
        truth = wire.move_to(axial)
        (folder / f"{index}.jpg").write_bytes(
            encode(renderer.draw(truth.centerline_px), ".jpg", 90)
        )
        rows.append(f"{index}.jpg,{0.01 + axial:.4f},{truth.axial_force:.4f}")
    (folder / "frames.csv").write_text("\n".join(rows))


def _track_rate(folder: Path) -> float:
    scene, source = read_scene(SCENE), open_source(folder)
    tracker, segment = Tracker(scene), FrameSegmenter(scene)
    tracker.warm_up()
    segment(next(iter(source)).image)
    start = time.perf_counter()
    for frame in source.select(range(FRAMES), grey=True):
        seen = segment(frame.image, frame.reading)
        tracker.update(seen.distance_map, seen.reading, landmarks=seen.landmarks)
    return FRAMES / (time.perf_counter() - start)


def _baseline(folder: Path) -> float:
    """Seconds a frame."""
    files = [np.fromfile(folder / f"{index}.jpg", np.uint8) for index in range(0, 50, 5)]

    def work() -> None:
        for data in files:
            grey = cv2.imdecode(data, cv2.IMREAD_GRAYSCALE)
            background = cv2.threshold(grey, 0, 255, cv2.THRESH_OTSU)[1]
            cv2.distanceTransform(background, cv2.DIST_L2, cv2.DIST_MASK_PRECISE)

    return best_time(work) / len(files)


def _cpu_seconds(process: Process) -> float:
    fields = Path(f"/proc/{process.popen.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def through_nodes(folder: Path, rate: float, transport: str, **more: object) -> Run:
    """Offer a recording at `rate`, or 0 for its own pace. `more` are arguments of the graph."""
    commands = graph_commands("estimate", **{"scene": SCENE, "transport": transport} | more)
    camera = {"source": folder, "rate": rate, "lockstep": False}
    commands["camera"] = node_command("camera", ros_arguments(camera))
    arrivals: list[tuple[float, float]] = []
    with (
        private_domain(),
        running(commands, folder / "logs") as nodes,
        contextlib.closing(Probe(check=lambda: require_alive(nodes))) as probe,
    ):
        probe.node.create_subscription(
            JointTrajectory,
            "force_forecast",
            lambda forecast: arrivals.append((seconds(forecast.header.stamp), time.time())),
            50,
        )
        probe.wait_for_status("camera", "publishing", 600)
        before = [_cpu_seconds(node) for node in nodes]
        probe.wait_for_status("camera", "finished", 600)
        cpu = {n.name: (_cpu_seconds(n) - b) / FRAMES for n, b in zip(nodes, before, strict=True)}
    sent, arrived = np.array(arrivals).T
    return Run((len(sent) - 1) / (arrived[-1] - arrived[0]), len(sent), arrived - sent, cpu)


def delay_words(run: Run) -> str:
    """The median and the 95th percentile."""
    median, high = 1e3 * np.percentile(run.delays, (50, 95))
    return f"median {median:.0f} ms, 95% under {high:.0f} ms"


def _at_webcam_rate(folder: Path, form: str) -> list[tuple[float, Run]]:
    """Each pass with its median delay in baselines, the quickest first."""
    passes, before = [], _baseline(folder)
    for _ in range(PASSES):
        one, after = through_nodes(folder, WEBCAM_RATE, form), _baseline(folder)
        passes.append((2 * float(np.median(one.delays)) / (before + after), one))
        before = after
    return sorted(passes, key=lambda pair: pair[0])


def run() -> list[Row]:
    """Measure."""
    keep_freed_memory()
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        _write_frames(folder)
        offline, baseline = _track_rate(folder), _baseline(folder)
        full = through_nodes(folder, offline, "raw")
        webcam = {form: _at_webcam_rate(folder, form) for form in ("raw", "compressed")}
    share, spent = full.rate / offline, webcam["raw"][PASSES // 2][1].cpu
    cpu = ", ".join(f"{node} {1e3 * time:.1f} ms" for node, time in spent.items())
    rows = [
        Row("the baseline", f"{1e3 * baseline:.1f} ms"),
        Row("`track`", f"{offline:.1f} frames/s"),
        Row("the graph", f"{full.rate:.1f} frames/s, {share:.0%}", "70% of `track`", share >= 0.7),
        Row("delay from frame to estimate, at that rate", delay_words(full)),
    ]
    for form, passes in webcam.items():
        ratio, at_30 = passes[PASSES // 2]
        used = f"{at_30.answered} of {FRAMES} frames used"
        span = f"{passes[0][0]:.1f} to {passes[-1][0]:.1f}"
        result = f"{ratio:.2f} times the baseline ({span}); {delay_words(at_30)}; {used}"
        what = f"delay at {WEBCAM_RATE:g} Hz, {form} images"
        rows.append(Row(what, result, f"{DELAY_TARGET} times", ratio <= DELAY_TARGET))
    return [*rows, Row(f"processor time a frame at {WEBCAM_RATE:g} Hz, raw images", cpu)]
