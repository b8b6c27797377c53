"""What a browser on the console costs the tracker, and how soon a jog ends."""

import contextlib
import os
import signal
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory

from benchmarks.browser import chromium
from benchmarks.node_graph import SCENE, WEBCAM_RATE, _cpu_seconds, _write_frames
from benchmarks.table import Row
from eki_guidewire.nodes.support.common import seconds
from eki_guidewire.nodes.support.demo import console_url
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

TITLE = "The console"
METHOD = """
Headless Chromium shows the page at 1280 x 800, and draws in software on the same cores as the
nodes. For the rates, the node graph's 720p frames are played in a loop, and forecasts are counted
in turns of 4 s with no page, with a page, and with a page whose script is frozen, five times over.
A page is first given 5 s, in which any new window, even a blank one, takes a third of a core.
For the jogs, the simulated rig withdraws at 20 mm/s, the page's top speed. The time runs from just
before the event to the first `joint_states` at the final position; it is the longest of five.
A lost connection is made by freezing the page's process, so that its socket stays open and silent.
"""
_ROUNDS = 5
_TURN = 4.0  # s
_SETTLE, _OPENING = 1.0, 5.0  # s
_WINDOW = {"width": 1280, "height": 800}

Graph = tuple[Probe, dict[str, Process]]


@contextlib.contextmanager
def _graph(commands: dict[str, list[str]], logs: Path) -> Iterator[Graph]:
    with (
        private_domain(),
        running(commands, logs) as nodes,
        contextlib.closing(Probe(check=lambda: require_alive(nodes))) as probe,
    ):
        probe.wait_for_status("estimator", "tracking", 600)
        probe.wait_for_status("console", "serving")
        yield probe, {node.name: node for node in nodes}


def _open(browser: Any, console: Process) -> Any:
    page = browser.new_page(viewport=_WINDOW)
    page.goto(console_url(console.log))
    page.wait_for_selector("#picture")
    return page


@contextlib.contextmanager
def _frozen(browser: Any) -> Iterator[float]:
    """Stops the processes that run this browser's pages, and gives the time at which it did."""
    listed = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    renderers = [process["id"] for process in listed if process["type"] == "renderer"]

    def tell(number: int) -> None:
        for renderer in renderers:
            with contextlib.suppress(ProcessLookupError):
                os.kill(renderer, number)

    started = time.time()
    tell(signal.SIGSTOP)
    try:
        yield started
    finally:
        tell(signal.SIGCONT)


def _rates(browser: Any, folder: Path, offered: float) -> tuple[np.ndarray, np.ndarray]:
    """Frames a second, and the console's share of a core: with no page, a page, a frozen page."""
    commands = graph_commands("estimate", scene=SCENE)
    camera = {"source": folder, "rate": offered, "lockstep": False, "loop": True}
    commands["camera"] = node_command("camera", ros_arguments(camera))
    commands["console"] = node_command("console", ros_arguments({"port": 0}))
    with _graph(commands, folder / "logs") as (probe, nodes):
        forecasts, console = probe.listen("force_forecast", JointTrajectory), nodes["console"]

        def turn() -> tuple[float, float]:
            time.sleep(_SETTLE)
            forecasts.clear()
            before = _cpu_seconds(console)
            time.sleep(_TURN)
            return len(forecasts) / _TURN, (_cpu_seconds(console) - before) / _TURN

        rounds = []
        for _ in range(_ROUNDS):
            alone = turn()
            with contextlib.closing(_open(browser, console)):
                time.sleep(_OPENING)
                watched = turn()
                with _frozen(browser):
                    rounds.append([alone, watched, turn()])
    rates, cores = np.mean(rounds, axis=0).T
    return rates, cores


def _jog_endings(browser: Any, folder: Path) -> dict[str, float]:
    """Seconds from each way of ending a jog to standstill."""

    def after(action: Callable[[Any], object]) -> Callable[[Any], Any]:
        def end(page: Any) -> Any:
            started = time.time()
            action(page)
            return contextlib.nullcontext(started)

        return end

    hide = "document.dispatchEvent(new Event('visibilitychange'))"
    endings = {
        "a released key": after(lambda page: page.keyboard.up("ArrowDown")),
        "a hidden tab": after(lambda page: page.evaluate(hide)),
        "a closed tab": after(lambda page: page.close()),
        "a lost connection": lambda _: _frozen(browser),
        "Stop": after(lambda page: page.keyboard.press("Escape")),
    }
    with _graph(graph_commands("sim"), folder / "logs") as (probe, nodes):
        joints = probe.listen("joint_states", JointState)

        def jog(page: Any, key: str, distance: float) -> None:
            start = joints[-1].position[0]
            page.keyboard.down(key)
            probe.wait(lambda: abs(joints[-1].position[0] - start) > distance, "the jog")

        def measure(end: Callable[[Any], Any]) -> float:
            with contextlib.closing(_open(browser, nodes["console"])) as page:
                probe.call("drive/enable")
                page.click("[data-speed='0.02']")
                jog(page, "ArrowUp", max(0.012 - joints[-1].position[0], 0))
                page.keyboard.up("ArrowUp")
                time.sleep(_SETTLE / 2)
                jog(page, "ArrowDown", 0.003)
                with end(page) as started:
                    time.sleep(_SETTLE)
                    states = joints[:]
            moving = [s for s in states if s.position[0] != states[-1].position[0]]
            return seconds(states[states.index(moving[-1]) + 1].header.stamp) - started

        return {name: max(measure(end) for _ in range(_ROUNDS)) for name, end in endings.items()}


def run() -> list[Row]:
    """Measure."""
    rows = []
    with tempfile.TemporaryDirectory() as name, chromium() as browser:
        folder = Path(name)
        _write_frames(folder)
        for offered in (WEBCAM_RATE, 2 * WEBCAM_RATE):
            (alone, *others), cores = _rates(browser, folder, offered)
            rows.append(Row(f"no page, frames at {offered:g} Hz", f"{alone:.1f} frames/s"))
            for what, rate in zip(("a page", "a frozen page"), others, strict=True):
                result = f"{rate:.1f} frames/s, {rate / alone:.0%}"
                rows.append(Row(f"with {what}", result, "85%", bool(rate >= 0.85 * alone)))
            used = f"{cores[0]:.0%} with no page, {cores[1]:.0%} with one"
            rows.append(Row("the console node's share of a core", used))
        for cause, delay in _jog_endings(browser, folder).items():
            rows.append(Row(f"from {cause} to standstill", f"{delay:.2f} s", "0.3 s", delay <= 0.3))
    return rows
