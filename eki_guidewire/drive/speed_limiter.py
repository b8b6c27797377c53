"""The speeds that the guard's knowledge of the rig allows. `now` is a steady clock in seconds."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from eki_guidewire.drive.feed_check import REVERSED
from eki_guidewire.drive.forecast import Forecast, Room
from eki_guidewire.drive.guard_settings import GuardSettings
from eki_guidewire.drive.mechanics import AXIAL, VELOCITY_LIFETIME, Pose, safe_speed
from eki_guidewire.drive.rig_state import (
    BLIND_AHEAD,
    IN_THE_WAY,
    LOST,
    NO_FORECAST,
    NO_TIP,
    STALE,
    WRONG_LENGTH,
    RigState,
)
from eki_guidewire.drive.sensor_check import PUSHES, SUSPECT

FORCE = "the forecast wall force would reach force_limit"
REACH = "the forecast reaches no further"
UNSEEN = "waiting for the picture to show the last move"
UNSENSED = "waiting for the force sensor's next reading"
CREEPING = f"creeping, as {BLIND_AHEAD}"
FEELING = "the force is rising, and the force sensor has yet to confirm the wire's stiffness"
COMMISSIONING = "the drive is being commissioned"

PERIOD = 0.02
"""Seconds between two of the guard's decisions."""

_FIRST_MOVE = 5e-4  # m that a drive may go before the picture has confirmed anything
_TRUST = 3.0  # further metres for each metre that it has confirmed
_SLOWEST_WITHDRAWAL = 0.002  # m/s
_TRIAL = 0.002  # m of a first withdrawal in which the picture or the sensor shows its direction
_WARY = 0.25  # of the first move and of the slowest speed, where a push might soon pass the limit
_QUICK_CAMERA = 0.25  # s between frames, above which `max_unseen_feed` grows, to twice at most
_SLOW_MODEL = 0.8  # s between forecasts, beyond what load makes of the implicit rod
_SHORTEST_STEP = 0.1  # the share of the creeping step that is left right under the limit
_LEAST_RISE = 0.2  # of the limit, by which the true force may always grow beyond a frame
_CREEP_STEP = Pose(0.003, 0.5)  # m and rad beyond a frame, with no force yet
_LEVERAGE = 2.0
"""A tip that is fed onto a slope of 45 degrees is bent aside by the whole feed, and the wire's last
support then bears about so many times the tip's force."""
_CREEP_SHARE = 0.8  # of the limit; the rest is for the rise when friction turns round
_END_ON, _END_ON_SHARE = 0.001, 0.6
"""Metres within which the tip is on an obstacle, and the share then: a push along the wire hardly
bends it, so the estimate is poor."""


class Allowance(NamedTuple):
    """For one joint: the top speed, the distance that is safe, and what sets the speed."""

    speed: float
    room: float
    cause: str


class SpeedLimiter:
    """Each rule gives a speed and a distance, and the least of each holds."""

    def __init__(self, settings: GuardSettings, state: RigState) -> None:
        self._settings, self._state = settings, state

    def allowance(self, velocity: Pose, axis: int, now: float, goal: float = math.inf) -> Allowance:
        """What `axis` may do the way of `velocity`. It stops by itself after `goal` m or rad."""
        top = self._settings.speed[axis]
        rules = [Allowance(top, math.inf, "the command is above the top speed")]
        commissioning = now < self._state.commissioning_until
        if commissioning and axis == AXIAL:
            rules.append(Allowance(self._settings.creep_speed, math.inf, COMMISSIONING))
        if axis == AXIAL and velocity.axial < 0:
            rules += () if commissioning else self._withdrawing(now)
        elif velocity[axis] and (cause := self._state.hold(now)):
            # A drive that is set up wrongly can make the estimator refuse a wire that it sees.
            refused = cause in (LOST, WRONG_LENGTH, NO_FORECAST) and self._state.shows_tip
            if not (commissioning and refused):
                return Allowance(0.0, 0.0, cause)
        elif velocity[axis]:
            rules += self._advancing(velocity, axis, now, goal)
        slowest = min(rules, key=lambda rule: rule.speed)
        return slowest._replace(room=min(rule.room for rule in rules))

    def _withdrawing(self, now: float) -> Iterator[Allowance]:
        """Slow at first where it would do harm if it pushed, and held only if it does push."""
        state, feed = self._state, self._state.feed
        if feed.withdrawal_advances:
            yield Allowance(0.0, 0.0, feed.fault if feed.reversed and feed.fault else REVERSED)
        if state.sensor.fault == PUSHES:
            yield Allowance(0.0, 0.0, PUSHES)
        unseen, untried = state.unseen_withdrawal(now), state.untried_withdrawal(now)
        trial = untried is not None and untried < _TRIAL
        if trial and unseen is None and state.sensor.reading is not None:
            yield Allowance(_SLOWEST_WITHDRAWAL, math.inf, UNSEEN)
        if unseen is None or (feed.fault and not feed.reversed):
            return
        ahead = 0.0
        if state.forecast is not None and not (state.creeping or state.fault):
            ahead = self._room(state.forecast, Pose(1.0, 0.0), AXIAL).distance
        # Travel that is merely within the tolerance does not show which way the motor turns.
        proven = feed.proven if feed.knows_direction else 0.0
        share = _WARY if trial and ahead < _TRIAL else 1.0
        trusted = _TRUST * max(feed.withdrawn, 0.0) + min(ahead / 2, _TRUST * proven)
        trusted += share * _FIRST_MOVE
        speed = self._watched(trusted - unseen, AXIAL, now, UNSEEN, feeds=False).speed
        yield Allowance(max(speed, share * _SLOWEST_WITHDRAWAL), math.inf, UNSEEN)

    def _advancing(self, velocity: Pose, axis: int, now: float, goal: float) -> Iterator[Allowance]:
        settings, state = self._settings, self._state
        forecast, position = state.forecast, state.position
        assert forecast is not None and position is not None
        distance, by_force = self._room(forecast, velocity, axis)
        # Half a tolerance covers the drive's rounding to whole steps.
        tolerance, braking = settings.tolerance[axis], settings.acceleration[axis]
        room = distance - tolerance / 2 if distance > tolerance else 0.0
        # This may be the last command that the drive ever gets: it must be safe to its end.
        reaction = state.position_age(now) + VELOCITY_LIFETIME + settings.latency
        speed = math.inf if goal < room else safe_speed(room, reaction, braking)
        cause = FORCE if by_force else REACH
        if by_force and state.sensor.unsettled:
            cause = f"{cause}; {SUSPECT}"
        yield Allowance(speed, room, f"{cause}; {CREEPING}" if state.creeping else cause)
        yield Allowance(braking * state.time_left(now), room, STALE)

        unseen = math.copysign(1, velocity[axis]) * (position[axis] - forecast.origin[axis])
        yield from self._unforeseeable(forecast, axis, unseen, now)
        if axis != AXIAL:
            return
        if state.feed.watching and now >= state.commissioning_until:
            yield self._watched(self._unseen_feed() - unseen, axis, now, UNSEEN)
            if by_force and room:
                # Half of what the frame left, so that even a doubled feed stops in time.
                half = max((distance + unseen) / 2, _FIRST_MOVE)
                yield self._watched(half - unseen, axis, now, FORCE)
        if state.sensor.reading is not None:
            unsensed = position.axial - state.travel.axial.at(state.sensor.stamp)
            # A reading on its way up may be a jam that has begun already.
            step = settings.max_unsensed_feed * (1 - state.sensor.surprise)
            yield self._watched(step - unsensed, axis, now, UNSENSED)
            yield self._watched(self._unfelt_feed(forecast) - unseen, axis, now, FEELING)

    def _unforeseeable(
        self, forecast: Forecast, axis: int, unseen: float, now: float
    ) -> Iterator[Allowance]:
        """Small steps where the wire may meet what the forecast does not know of."""
        settings, state = self._settings, self._state
        least = settings.min_unseen_feed
        if axis == AXIAL and state.clear_ahead < math.inf:
            # It may be a mere stain, so the wire feels its way on.
            step = max(state.clear_ahead, least)
            yield self._watched(step - unseen, axis, now, f"creeping, as {IN_THE_WAY}")
        if not (state.creeping or (state.tip_is_hidden and axis == AXIAL)):
            return
        why = CREEPING if state.creeping else f"creeping, as {NO_TIP}"
        margin = max(1 - forecast.bound / self._limit, _SHORTEST_STEP)
        step = _CREEP_STEP[axis] * margin
        if axis == AXIAL and state.evidence and (response := state.evidence.response):
            slope = _LEVERAGE * response.tip_stiffness
            step = max(min(step, margin * self._limit / slope), least)
        yield self._watched(step - unseen, axis, now, why)
        yield Allowance(settings.creep_speed * _CREEP_STEP[axis] / _CREEP_STEP.axial, math.inf, why)

    @property
    def _limit(self) -> float:
        """For the forecast's own bounds, in N."""
        # The estimator finds a contact that it was not told of only once it bends the wire.
        signs = self._state.creeping + (self._state.clear_ahead < _END_ON)
        share = (1.0, _CREEP_SHARE, _END_ON_SHARE)[signs]
        return share * self._settings.force_limit / self._state.sensor.scale

    def _room(self, forecast: Forecast, velocity: Pose, axis: int) -> Room:
        position = self._state.position
        assert position is not None
        # Feed that the picture does not show may have happened all the same.
        shortfall = self._state.feed.shortfall if axis == AXIAL else 0.0
        position = position._replace(axial=position.axial + shortfall)
        return forecast.room(position, velocity, axis, self._limit, self._settings.tolerance)

    def _unseen_feed(self) -> float:
        """Metres beyond the latest frame."""
        feed = self._state.feed
        most = self._settings.max_unseen_feed * self._slowness - feed.shortfall
        return min(most, _FIRST_MOVE + _TRUST * feed.proven)

    def _unfelt_feed(self, forecast: Forecast) -> float:
        """Metres beyond a frame in which the stiffest likely wire uses a third of its margin."""
        limit = self._settings.force_limit / self._state.sensor.greatest_scale
        margin = limit - forecast.bound
        # A new contact's force rises most at first, which points 2.5 mm apart do not show.
        feed = forecast.feed_for_rise(max(margin / 3, _LEAST_RISE * limit)) / 2
        if self._state.sensor.unsettled and margin < forecast.bound:
            feed = 0.0  # The forecast may rest on the wrong friction, and so miss the rise.
        return max(feed, self._settings.min_unseen_feed) * self._slowness

    @property
    def _slowness(self) -> float:
        """By which steps grow for a slow camera or rod model, but not for a busy machine."""
        interval = self._state.frame_interval
        if interval < min(self._state.usual_age, _SLOW_MODEL):
            return 1.0
        return min(max(interval / _QUICK_CAMERA, 1.0), 2.0)

    def _watched(
        self, room: float, axis: int, now: float, cause: str, feeds: bool = True
    ) -> Allowance:
        """Within `room` as long as the guard lives; the forecast's own room holds if it dies."""
        settings = self._settings
        room = room if room > settings.tolerance[axis] else 0.0
        if axis == AXIAL and feeds:
            left, reaction = room - self._state.unreported_feed(now), PERIOD
        else:
            left, reaction = room, self._state.position_age(now) + settings.latency
        return Allowance(safe_speed(left, reaction, settings.acceleration[axis]), room, cause)
