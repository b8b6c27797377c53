"""The ``estimator`` node: the online tracker, on the newest distance map."""

import sys
import threading
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.task import Future
from std_srvs.srv import Trigger

from eki_guidewire.console.frame_words import frame_words
from eki_guidewire.errors import InputError
from eki_guidewire.estimation import FrameEstimate, Reading, Settings, Tracker, result, status
from eki_guidewire.io.alignment import length_noise
from eki_guidewire.io.results import read_result, read_state
from eki_guidewire.io.scene_file import read_scene
from eki_guidewire.nodes.support.awaited_scene import declare_scene
from eki_guidewire.nodes.support.common import COMPILING, ERROR, OK, WARN, BaseNode, seconds, spin
from eki_guidewire.nodes.support.live_tracker import STATE_NAME, LiveTracker
from eki_guidewire.nodes.support.maps import Map, MapSubscription, read_map
from eki_guidewire.nodes.support.on_demand import OnDemand
from eki_guidewire.nodes.support.outputs import Outputs
from eki_guidewire.nodes.support.scene_view import LandmarkFeed, SceneView
from eki_guidewire.nodes.support.sensors import Sensors
from eki_guidewire.nodes.support.snapshot import in_snapshot, outcome_of
from eki_guidewire.nodes.support.steering import Steering
from eki_guidewire.nodes.support.subscriptions import (
    REFRESH_PERIOD,
    TRANSPORTS,
    any_awaited,
    mute_words,
)
from eki_guidewire.nodes.support.worker import Worker
from eki_guidewire.tuning import spare_start_up_objects
from eki_guidewire.vision.distance import Canvas
from eki_guidewire.vision.sketch import Sketch

_SILENCE = 5.0  # seconds without a map after which the node says so
_STOP_POLL = 0.1  # seconds


class Estimator(BaseNode):
    """One thread owns the tracker, takes its inputs from DDS and does all the work."""

    def __init__(self) -> None:
        super().__init__("estimator")
        self._out = Path(self.text("out", "out/estimator", "the folder that ~/save writes"))
        self._save_at_end = self.flag("save_at_end", False, "also save when the node is stopped")
        patience = self.number("sensor_wait", 0.2, "s that a frame waits for its sensors", 0, 10)
        transport = self.text("transport", "auto", "which image_raw the overlay takes", TRANSPORTS)
        self._live = _declare_tracker(self)
        self._view = SceneView(self._live.tracker.scene)
        self._outputs = Outputs(self, transport)
        self._on_demand, self._canvas = OnDemand(self.context), Canvas()
        self._sensors = Sensors(self, patience, self._on_demand)
        self._landmarks = LandmarkFeed(self, self._view, patience, self._on_demand)
        self._context_topics = [
            *self._view.subscribe(self, self._on_demand),
            self._landmarks.subscription,
            *self._sensors.subscriptions,
        ]
        """Those that change what a distance map means."""
        self._steering = Steering(self)
        self._newest: Map | None = None
        self._jobs: list[Callable[[], None]] = []
        self._saving: threading.Thread | None = None
        self._ready = False
        self._received = self._frames = self._used = 0
        self._subscribe()
        self.report(WARN, COMPILING, busy=True)
        self._worker = Worker(self, self._work)
        self._worker.start()

    def close(self) -> None:
        self._steering.drop("the estimator is shutting down")
        stopped = self._worker.stop()
        if self._saving:
            self._saving.join()
        if stopped:
            if self._save_at_end and self._frames:
                print(outcome_of(self._save)[1], flush=True)
            self._live.tracker.close()

    def _subscribe(self) -> None:
        self._maps = MapSubscription(self, self._on_map, self._on_demand)
        self.create_service(Trigger, "~/reset", self._on_reset)
        # In a group of its own, so that the other callbacks go on while it waits for the files.
        own = MutuallyExclusiveCallbackGroup()
        self.create_service(Trigger, "~/save", self._on_save, callback_group=own)
        self._refresh()
        self.every(REFRESH_PERIOD, self._refresh)

    def _refresh(self) -> None:
        self._on_demand.take()
        for subscription in self._context_topics:
            subscription.refresh()
        self._outputs.refresh()
        # Subscribing is how a camera or a replay is told that no frame will be lost.
        self._maps.refresh(self._ready)
        self.announce_connections()

    def _on_map(self, message: Map) -> None:
        self._received += 1
        self.note(received=self._received)
        self._newest = message

    def _queue(self, job: Callable[[], None]) -> None:
        """Have the tracker's thread do this before it takes up another map."""
        with self._on_demand.lock:
            self._jobs.append(job)
        self._on_demand.wake()

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self._steering.drop("the estimator was reset")
        with self._on_demand.lock:
            self._on_demand.take()
            self._newest = None
            self._queue(self._live.reset)
            self._queue(self._sensors.forget_sign)
        response.success, response.message = True, "the next frame starts from the prior"
        return response

    async def _on_save(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        if not self._ready:
            response.message = "there is nothing to save: the estimator is still starting"
            return response
        saved = Future(executor=self.executor)

        def start() -> None:
            self._saving = in_snapshot(self._save, saved.set_result)

        self._queue(start)
        response.success, response.message = await saved
        return response

    def _save(self) -> Path:
        return self._live.save(self._out)

    def _work(self) -> None:
        self._live.tracker.warm_up()
        Sketch((8, 8), [np.eye(2)]).draw_near()
        spare_start_up_objects()
        self._ready = True
        self.report(OK, "ready", busy=False)
        last_map = float("inf")
        while not self._worker.stopping.is_set():
            if message := self._next_map():
                self._assimilate(message)
                last_map = time.monotonic()
            elif time.monotonic() - last_map > _SILENCE:
                self.report(WARN, "waiting for distance_map")

    def _next_map(self) -> Map | None:
        """Do the jobs that came before the newest map, and give it once its meaning is known."""

        def has_map() -> bool:
            return self._newest is not None and not any_awaited(self._context_topics)

        if self._newest is not None:
            self._on_demand.take()  # It came during the last frame, and a newer one may be there.
        self._on_demand.wait_for(lambda: self._jobs or has_map(), _STOP_POLL)
        with self._on_demand.lock:
            jobs, self._jobs, message = self._jobs, [], None
            if has_map():
                message, self._newest = self._newest, None
        for job in jobs:
            job()
        return message

    def _assimilate(self, message: Map) -> None:
        self.note(busy=True)
        started, stamp = time.monotonic(), message.header.stamp
        self._outputs.hold_image(stamp)
        reading = self._sensors.reading(seconds(stamp))
        if self._sensors.has_realigned():
            self._steering.drop("the drive's clock or direction is not what it was taken for")
            self._live.reset()  # What it learned came from other moments' positions and forces.
        frame, problem = self._update(message, reading)
        lacks_position = self._sensors.needs_position and reading.axial is None
        if lacks_position and (frame.forecast or self._sensors.found.reversed):
            # Its poses would not be the drive's, and the guard must not steer by them.
            frame = frame.model_copy(update={"forecast": []})
            problem = f"no forecast: {self._sensors.why_no_position()}"
        tracker = self._live.tracker
        self._outputs.publish(frame, stamp, tracker.scene, tracker.to_clamp_frame)
        self._steering.steer(tracker, frame, reading, stamp)
        self._sensors.compare(frame.seen_length, length_noise(tracker.scene))
        self._frames += 1
        self._used += frame.status == result.OK
        self.note(busy=False, frames=self._frames, used=self._used)
        self.note(milliseconds=round((time.monotonic() - started) * 1e3, 1))
        self._report_frame(frame, problem)
        tracker.idle()

    def _report_frame(self, frame: FrameEstimate, problem: str | None) -> None:
        self.note(clock_offset=round(self._sensors.found.offset, 2))
        if problem:
            self.report(ERROR, problem)
            return
        doubts = mute_words(self._context_topics) + self._sensors.clock_words()
        self.report(
            WARN if doubts or frame.status != result.OK else OK, frame_words(frame) + doubts
        )

    def _update(self, message: Map, reading: Reading) -> tuple[FrameEstimate, str | None]:
        """The frame's estimate, and what is wrong with the input if anything is."""
        reason = status.UNREADABLE
        try:
            distance_map = read_map(message, self._canvas)
            reason, size = status.WRONG_SIZE, (distance_map.shape[1], distance_map.shape[0])
            landmarks = self._landmarks.at(message.header.stamp, size)
            scene = self._view.scene_for(size)
            return self._live.update(scene, distance_map, reading, landmarks), None
        except InputError as error:
            return self._live.skip(reason, reading), str(error)


def _declare_tracker(node: BaseNode) -> LiveTracker:
    usual = Settings()
    scene = declare_scene(node, "scene.yaml")
    prior = node.text("prior", "", "the result.json of a fit of this wire")
    resume = node.text("resume", "", "a saved state, or its folder; it holds scene and prior")
    workers = node.integer("workers", -1, "processes for PyElastica; -1 is one a core", -1)
    settings = Settings(
        model=node.text("model", usual.model, "the rod model", ("implicit", "pyelastica")),
        method=node.text("method", usual.method, "of inference", ("eki", "gauss_newton")),
        members=node.integer("members", 0, "of the ensemble; 0 is the usual number", 0) or None,
        seed=node.integer("seed", usual.seed, "of the random numbers"),
        strips=node.integer("strips", usual.strips, "into which a frame is cut for subsampling"),
        forecast=node.flag("forecast", usual.forecast, "without it, the guard allows no advance"),
        force_noise=node.number("force_noise", usual.force_noise, "of the force sensor, in N"),
        max_rms_px=node.number("max_rms_px", usual.max_rms_px, "the misfit that is not explained"),
        history=node.integer("history", usual.history or 1, "frames kept for result.json"),
        workers=None if workers < 0 else workers,
    )
    if resume and prior:
        raise InputError("a saved state holds its own prior; give either resume or prior")
    if resume:
        state = read_state(Path(resume) / STATE_NAME if Path(resume).is_dir() else resume)
        return LiveTracker(Tracker.resume(state, settings), state.prior)
    if not scene:
        raise InputError(
            "the estimator needs a scene: start it with --ros-args -p scene:=scene.yaml, "
            "which 'eki-guidewire init' writes"
        )
    measured = read_result(prior) if prior else None
    return LiveTracker(Tracker(read_scene(scene), settings, measured), measured)


def main() -> int:
    """Run the node."""
    return spin(Estimator)


if __name__ == "__main__":
    sys.exit(main())
