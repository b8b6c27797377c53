"""``eki-guidewire compile``: fills the kernel caches, so that no run has to wait for them.

Each step does a little of the real work, and so compiles just what that work calls.
"""

import argparse
import compileall
import multiprocessing
import multiprocessing.connection
import signal
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from eki_guidewire.errors import InputError
from eki_guidewire.tuning import usable_cores

Steps = dict[str, Callable[[], None]]

_PROCESSES = 2  # each takes up to 1 GB, and a Pi may have only 2
_REMINDER = 15.0  # seconds between progress lines


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The command's arguments."""
    parser.add_argument(
        "--no-pyelastica", action="store_true", help="leave out the slower rod model"
    )


def run(args: argparse.Namespace) -> int:
    """Compile what is not in the caches yet."""
    first: Steps = {"the implicit rod": _implicit_rod, "the segmentation": _segmentation}
    # These use all of the kernels above, which two processes should not both compile.
    second: Steps = {"the estimator": partial(_tracking, "implicit")}
    second["the simulated board and the Python modules"] = _board_and_modules
    if not args.no_pyelastica:
        first["PyElastica"] = _pyelastica
        second["the estimator with PyElastica"] = partial(_tracking, "pyelastica")
    print("Compiling for this machine. It takes minutes once, and seconds after that.", flush=True)
    progress = _Progress(len(first) + len(second))
    for steps in (first, second):
        _run_side_by_side(steps, progress)
    return 0


class _Progress:
    def __init__(self, total: int) -> None:
        self.done, self._total, self._start = 0, total, time.monotonic()

    def say(self, words: str) -> None:
        elapsed = time.monotonic() - self._start
        print(f"[{self.done}/{self._total}] {elapsed:4.0f} s  {words}", flush=True)


def _run_side_by_side(steps: Steps, progress: _Progress) -> None:
    waiting = list(steps.items())
    running: dict[int, multiprocessing.Process] = {}
    try:
        while waiting or running:
            while waiting and len(running) < min(_PROCESSES, usable_cores()):
                name, step = waiting.pop(0)
                process = multiprocessing.Process(target=_quietly, args=(step,), name=name)
                process.start()
                running[process.sentinel] = process
            ended = multiprocessing.connection.wait(list(running), _REMINDER)
            if not ended:
                progress.say(f"still compiling {' and '.join(p.name for p in running.values())}")
            for process in [running.pop(key) for key in list(running) if key in ended]:
                process.join()
                if process.exitcode:
                    raise InputError(
                        f"compiling {process.name} failed with status {process.exitcode}. If no "
                        "cause is shown above, memory ran out: close other programs, or add swap"
                    )
                progress.done += 1
                progress.say(f"compiled {process.name}")
    finally:
        for process in running.values():
            process.kill()


def _quietly(step: Callable[[], None]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The parent answers Ctrl-C for all.
    step()


def _implicit_rod() -> None:
    from eki_guidewire.sim.scenes import phantom_scene
    from eki_guidewire.sim.wire import SimulatedWire

    SimulatedWire(*phantom_scene()).move_to(0.05)


def _pyelastica() -> None:
    from eki_guidewire.rod import Cases, Wire
    from eki_guidewire.rod.elastica import DynamicRun, PyElasticaRod, run_dynamic

    PyElasticaRod(Wire()).solve(Cases.of(youngs_modulus=1e10, diameter=1e-3, length=0.05))
    run_dynamic(4e6, 1500, DynamicRun(elements=4, final_time=0.01))


def _segmentation() -> None:
    from eki_guidewire.vision.warm_up import warm_up

    warm_up()


def _tracking(model: str) -> None:
    import numpy as np

    from eki_guidewire.estimation import FrameSegmenter, Reading, Settings, Tracker
    from eki_guidewire.estimation.measurement.whole_map import distance_strip
    from eki_guidewire.sim.render import Renderer
    from eki_guidewire.sim.scenes import hanging_scene, phantom_scene
    from eki_guidewire.sim.wire import SimulatedWire

    distance_strip(np.eye(2), (8, 8))  # Only the search for a lost wire calls it.
    runs = [(*phantom_scene(), 0.05)] + [(*hanging_scene(), 0.3)] * (model == "implicit")
    for scene, truth, feed in runs:
        wire, renderer, segment = (
            SimulatedWire(scene, truth),
            Renderer(scene),
            FrameSegmenter(scene),
        )
        tracker = Tracker(scene, Settings(model=model, workers=0))
        tracker.warm_up()
        for axial in (feed, feed + 0.002):
            seen = segment(renderer.draw(wire.move_to(axial).centerline_px), Reading(axial=axial))
            assert seen.distance_map is not None
            tracker.update(seen.distance_map, seen.reading, landmarks=seen.landmarks)
        tracker.close()


def _board_and_modules() -> None:
    from eki_guidewire.sim.firmware import build_library

    compileall.compile_dir(Path(__file__).parents[1], quiet=2)
    try:
        build_library()
    except InputError as error:  # Only sim_rig needs it.
        print(f"note: {error}", file=sys.stderr)
