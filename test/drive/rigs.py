"""The logic of drive and guard on a simulated clock, as their nodes run it."""

import contextlib
import dataclasses
import math
import random
from collections import deque

from eki_guidewire.drive import Limits, Mechanics, Pose
from eki_guidewire.drive.controller import Controller
from eki_guidewire.drive.evidence import Evidence, Prediction, Response, Timeline
from eki_guidewire.drive.forecast import Forecast
from eki_guidewire.drive.guard import Guard
from eki_guidewire.drive.guard_settings import GuardSettings
from eki_guidewire.drive.mechanics import JOINTS, Refused
from eki_guidewire.drive.trajectory import Trajectory, Waypoint

from .benches import CoreBench

PERIOD = 0.02
STEP = Mechanics().step.axial
LIMIT = 0.5
RIG_CLOCK = -86_400.0  # the Pi has no battery for its clock


def to(axial, radial, seconds):
    return Trajectory(JOINTS, [Waypoint((axial, radial), seconds)])


class Rig:
    """An enabled drive. `truth` comes from the pulses on the board's pins."""

    def __init__(self, mechanics=None, limits=None):
        self.bench = CoreBench()
        self.mechanics = mechanics or Mechanics()
        self.drive = Controller(self.bench, self.mechanics, limits or Limits(), self.bench.now)
        self.drive.enable()
        self.bench.wait(PERIOD - self.bench.now())

    @property
    def truth(self):
        return self.mechanics.to_pose(self.bench.steps)

    def run(self, seconds, command=lambda: None):
        for _ in range(round(seconds / PERIOD)):
            command()
            self.bench.wait(PERIOD - (self.bench.now() + 1e-9) % PERIOD)
            self.cycle()

    def cycle(self):
        self.drive.poll()


def wall_at(axial=math.inf, radial=math.inf):
    """A force that jumps far past the limit."""
    return lambda pose: 0.1 if pose.axial < axial and abs(pose.radial) < radial else 9.0


def forecast_of(force, pose, reach=0.025):
    steps = [sign * i / 10 for sign in (1, -1) for i in range(1, 11)]
    poses = [
        pose,
        *(Pose(pose.axial + reach * step, pose.radial) for step in steps),
        *(Pose(pose.axial, pose.radial + math.pi / 2 * step) for step in steps),
    ]
    return Forecast.from_points((*p, force(p)) for p in poses)


class Guarded(Rig):
    """The guard's clock is the bench's; stamps are on the rig's. `peak` is the true force's."""

    def __init__(self, force=None, interval=0.1, delay=0.06, reach=0.025):
        super().__init__()
        self.guard = Guard(GuardSettings(force_limit=LIMIT))
        self.force, self.interval, self.delay, self.reach = (
            force or wall_at(),
            interval,
            delay,
            reach,
        )
        self.covered = self.estimator_dead = self.guard_dead = False
        self.reasons, self.peak, self.last_moved = [], 0.0, 0.0
        self._frames, self._next_frame, self._before = deque(), 0.0, Pose()
        self.run(delay + 0.06)

    @property
    def now(self):
        return self.bench.now()

    def push(self, seconds, axial, radial=0.0):
        self.run(seconds, lambda: self.guard.command_velocity(Pose(axial, radial), self.now))

    def cycle(self):
        super().cycle()
        self.peak = max(self.peak, self.force(self.truth))
        if self.truth != self._before:
            self.last_moved, self._before = self.now, self.truth
        self._estimate()
        if self.guard_dead:
            return
        self.guard.observe(self.drive.motors.position, self.now + RIG_CLOCK, self.now)
        decision = self.guard.decide(self.now)
        self.reasons.append(decision.reason)
        with contextlib.suppress(Refused):
            if decision.velocity is not None:
                self.drive.set_velocity(decision.velocity)
            if decision.piece is not None:
                self.drive.set_trajectory(decision.piece)

    def _estimate(self):
        if self.now >= self._next_frame - 0.001:
            self._next_frame = self.now + self.interval
            seen = forecast_of(self.force, self.drive.motors.position, self.reach)
            self._frames.append((self.now, None if self.covered else seen))
        while self._frames and self._frames[0][0] + self.delay <= self.now + 0.001:
            taken, forecast = self._frames.popleft()
            if not self.estimator_dead:
                self.guard.forecast(forecast, taken + RIG_CLOCK, self.now)

    def said(self, words):
        return any(words in reason for reason in self.reasons)


def go(rig, by_trajectory, seconds, axial, radial=0.0):
    if by_trajectory:
        rig.guard.command_trajectory(to(axial * 20, radial * 20, 20), rig.now)
        rig.run(seconds)
    else:
        rig.push(seconds, axial, radial)


class Watched:
    """The guard's cross-checks on a cheap rig: an ideal drive, and a stand-in for the estimator.

    The wire is `length` long, presses with `force(length)` and takes half of that to push. The
    stand-in believes `believed(length)`. Set the faults, which are attributes, at any time.
    """

    def __init__(self, force=lambda length: 0.0, interval=0.125, late=0.08, seed=0, **settings):
        self.guard = Guard(GuardSettings(force_limit=LIMIT, **settings))
        self.force = self.believed = force
        self.interval, self.late, self.noise, self.play = interval, late, 5e-5, 0.0
        self.scale, self.hidden_delay, self.stuck_at, self.frozen = 0.98, 0.0, math.inf, False
        self.sensor_interval, self.sensor_scale, self.jam = None, 1.0, 0.0
        self.sees_ahead = self.tip_shows = self.estimator_runs = True
        self.curled = None
        self.stray_at, self.wrong_length, self.camera_clock = None, False, RIG_CLOCK
        self.now = self.axial = self.peak = self.in_vain = self._speed = self._slack = 0.0
        self.length, self.reasons = 0.03, []
        self._rng, self._commands = random.Random(seed), deque([0.0, 0.0])
        self._lengths, self._frames, self._direction = Timeline(), deque(), 1
        self._next_frame = self._next_reading = 0.0
        self._pictured = self.length

    @property
    def fault(self):
        return self.guard.state.fault

    def said(self, words):
        return any(words in reason for reason in self.reasons)

    def push(self, seconds, speed):
        """Returns how far the drive went."""
        start = self.axial
        for _ in range(round(seconds / PERIOD)):
            self.guard.observe(Pose(self.axial), self.now + RIG_CLOCK, self.now)
            self._sense()
            self._estimate()
            self.guard.command_velocity(Pose(speed), self.now)
            decision = self.guard.decide(self.now)
            self.reasons.append(decision.reason)
            self._commands.append(decision.velocity.axial)
            self._move()
        return self.axial - start

    def _move(self):
        self._speed += min(max(self._commands.popleft() - self._speed, -0.01), 0.01)
        step = self._speed * PERIOD
        self.now, self.axial = self.now + PERIOD, self.axial + step
        slack = min(max(self._slack - step, 0.0), self.play)
        fed, self._slack = self.scale * (step + slack - self._slack), slack
        self.in_vain += max(self.length + fed - self.stuck_at, 0.0)
        self.length = min(self.length + fed, self.stuck_at)
        self._direction = math.copysign(1, fed) if fed else self._direction
        self.peak = max(self.peak, self.force(self.length))

    def _sense(self):
        if self.sensor_interval and self.now >= self._next_reading:
            self._next_reading = max(self._next_reading + self.sensor_interval, self.now)
            push = self._direction * self.force(self.length) / 2 + self.jam * (self.in_vain > 0)
            reading = self.sensor_scale * push + self._rng.gauss(0, 0.002)
            self.guard.sense(reading, self.now + RIG_CLOCK, self.now)

    def _estimate(self):
        self._lengths.add(self.now, self.length)
        if self.now >= self._next_frame and self.estimator_runs:
            self._next_frame = max(self._next_frame + self.interval, self.now)
            if not self.frozen:
                taken = self.now - self.hidden_delay + self._rng.uniform(-0.015, 0.015)
                self._pictured = self._lengths.at(taken) + self._rng.gauss(0, self.noise)
            self._frames.append((self.now, *self._outputs(self._pictured)))
        while self._frames and self._frames[0][0] + self.late <= self.now:
            stamp, evidence, forecast = self._frames.popleft()
            self.guard.examine(evidence, stamp + self.camera_clock, self.now)
            self.guard.forecast(forecast, stamp + self.camera_clock, self.now)

    def _outputs(self, length):
        def bound(pose):
            return self.believed(length + (pose.axial - self.axial) * self.sees_ahead)

        push = self._direction * self.believed(length) / 2
        predicted = Prediction(push, push - 0.1 * abs(push), push + 0.1 * abs(push))
        if self.wrong_length:
            return Evidence.of({"status": "wrong_length", "seen_length": length}), None
        evidence = Evidence(
            length if self.tip_shows else None,
            predicted,
            self.sees_ahead,
            response=Response(3e-4, 50.0),
            clear_ahead=self.stray_at and max(self.stray_at - length, 0.0),
        )
        if self.curled:
            evidence = dataclasses.replace(evidence, length=length + self.curled)
        return evidence, forecast_of(bound, Pose(self.axial))
