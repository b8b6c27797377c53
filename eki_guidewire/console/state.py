"""The rig's state as the page takes it: plain data, with its numbers already in words."""

import contextlib
import json
import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from eki_guidewire.console import words
from eki_guidewire.console.frame_words import frame_words
from eki_guidewire.console.tracked import TrackedFrame
from eki_guidewire.console.view import HISTORY, LiveView
from eki_guidewire.console.words import Report
from eki_guidewire.estimation.result import OK, FrameEstimate, Interval
from eki_guidewire.estimation.scene import Scene
from eki_guidewire.io.overlay import band_outline
from eki_guidewire.io.summary import Quantity, force_known, quantity

_LENGTH = Quantity("Free length", "mm", 1e3)
_FINE = 0.002  # N; the ends of a narrower interval would look the same in millinewtons


def page_state(
    view: LiveView, tracked: TrackedFrame | None, since: float, now: float
) -> dict[str, Any]:
    """Everything but the picture. The force's history is that from `since` on."""
    reports, drive, needs_scene = view.reports, view.drive(now), view.needs_scene()
    alive = words.living(reports, now)
    frame = tracked.frame if tracked and tracked.frame.status == OK else None
    limit = alive["guard"].positive("force_limit") if "guard" in alive else None
    return {
        "now": now,
        "headline": asdict(words.headline(alive, needs_scene, bool(drive and drive[1]))),
        "nodes": [asdict(line) for line in words.node_lines(reports, now)],
        "simulated": "sim_rig" in reports,
        "needs_scene": needs_scene,
        "offers": _offers(alive),
        "drive": drive and f"{1e3 * drive[0].axial:.1f} mm, {math.degrees(drive[0].radial):.0f}°",
        "force": _force(tracked, limit),
        "chart": {"seconds": HISTORY, "limit": limit, "samples": _samples(view, since)},
        "estimates": _estimates(frame) if frame else [],
        "model": _model(frame) if frame else None,
        "goal": _goal(view, alive),
    }


def outlines(scene: Scene | None) -> list[list[list[float]]]:
    """The scene's walls and discs, as polylines of pixels."""
    return [_pixels(line) for line in scene.outlines()] if scene else []


def _offers(alive: Mapping[str, Report]) -> list[str]:
    """The buttons that are of use now."""
    drive = alive.get("drive")
    wanted = {
        "clear_fault": words.faulted(alive),
        "enable": drive and not (drive.is_faulted or words.is_enabled(alive)),
        "zero": drive and drive.values.get("position_lost") == "true",
        "cancel_goal": words.goal_state(alive) == "moving",
    }
    return [name for name, offered in wanted.items() if offered]


def _force(tracked: TrackedFrame | None, limit: float | None) -> dict[str, Any]:
    """The present wall force: a number only where its interval supports one."""
    shown: dict[str, Any] = {"limit": f"limit {limit:g} N" if limit else "no limit", "tone": "idle"}
    if tracked is None:
        return shown | {"value": "–", "text": "no fresh estimate"}
    frame, force = tracked.frame, tracked.frame.wall_force
    if frame.status != OK:
        return shown | {"value": "–", "text": frame_words(frame), "tone": "warn"}
    if force is None:
        return shown | {"value": "–", "text": "not estimated in this scene"}
    if limit:
        shown["tone"] = (
            "bad" if force.estimate > limit else "warn" if force.high > limit else "good"
        )
        shown["shares"] = [value / limit for value in (force.estimate, force.high)]
    places = 4 if force.high - force.low < _FINE else 3
    span = f"95%: {force.low:.{places}f} to {force.high:.{places}f} N"
    return shown | {"value": _newtons(force), "text": span}


def _newtons(force: Interval) -> str:
    return f"{force.estimate:.3f} N" if force_known(force) else f"≤ {force.high:.3f} N"


def _samples(view: LiveView, since: float) -> list[list[float]]:
    """[time, low, estimate, high], or [time] alone where the wire was not tracked."""
    return [
        [time, *(round(v, 5) for v in (force.low, force.estimate, force.high))] if force else [time]
        for time, force in view.history(since)
    ]


def _estimates(frame: FrameEstimate) -> list[list[str]]:
    """Rows of name, value and interval. What follows from the scene alone is no estimate."""
    rows = [
        _row(quantity(name), estimate, estimate.identified)
        for name, estimate in frame.parameters.items()
        if not math.isclose(estimate.low, estimate.high)
        and (name != "specific_stiffness" or "density" in frame.parameters)
    ]
    if frame.length:
        rows.append(_row(_LENGTH, frame.length, True))
    if turn := frame.rotation:
        low, middle, high = (round(math.degrees(v)) for v in (turn.low, turn.estimate, turn.high))
        known = turn.high - turn.low < math.pi
        named = ["Rotation", f"{middle}°"] if known else ["Rotation: not determined", ""]
        rows.append([*named, f"{low} to {high}°"])
    if frame.rms_px is not None:
        rows.append(["Misfit", f"{frame.rms_px:.2f} px", ""])
    return rows


def _row(shown: Quantity, interval: Interval, determined: bool) -> list[str]:
    if not determined:
        return [f"{shown.label}: not determined", "", shown.span(interval)]
    return [shown.label, shown.estimate(interval), replace(shown, unit="").span(interval)]


def _model(frame: FrameEstimate) -> dict[str, Any]:
    has_band = 1 < len(frame.centerline_px) == len(frame.band_px)
    contacts = [
        {
            "pixel": contact.pixel,
            # The frame ``clamp`` has y up, and pixels have it down.
            "direction": (contact.direction[0], -contact.direction[1]),
            "label": _newtons(contact.force),
            "unknown": contact.obstacle < 0,
        }
        for contact in frame.contacts
    ]
    return {
        "centerline": _pixels(frame.centerline_px),
        "band": _pixels(band_outline(frame)) if has_band else [],
        "prediction": _pixels(frame.prediction_px),
        "contacts": contacts,
        "caution": words.plain(frame_words(frame).partition("; ")[2]),
    }


def _goal(view: LiveView, alive: Mapping[str, Report]) -> dict[str, Any] | None:
    state = words.goal_state(alive)
    if state not in ("moving", "arrived", "blocked", "refused"):
        return None
    navigator, clamp, route = alive["navigator"], view.clamp_frame(), view.route
    shown = clamp is not None and len(route) > 0 and state == "moving"
    return {
        "state": state,
        "pixel": _pixel(navigator, "goal"),
        "place": _pixel(navigator, "place") if state == "blocked" else None,
        "route": _pixels(clamp.to_pixels(route)) if clamp and shown else [],
    }


def _pixels(points: ArrayLike) -> list[list[float]]:
    pixels = np.asarray(points, float).reshape(-1, 2)
    return pixels[np.isfinite(pixels).all(axis=1)].round(1).tolist()


def _pixel(report: Report, key: str) -> list[float] | None:
    with contextlib.suppress(KeyError, TypeError, ValueError):
        (pixel,) = _pixels(json.loads(report.values[key]))
        return pixel
    return None
