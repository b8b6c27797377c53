"""One frame as the page's slider shows it."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eki_guidewire.arrays import Floats
from eki_guidewire.estimation.result import OK, FrameEstimate, Interval, Result
from eki_guidewire.estimation.scene import Scene
from eki_guidewire.io.overlay import band_outline
from eki_guidewire.io.report.charts import Axis, Chart, Series, chart, path
from eki_guidewire.io.report.pictures import Picture
from eki_guidewire.io.summary import FORCE, Quantity, force_known, status_words

_MOST_POINTS = 300
_LENGTH = Quantity("Free length", "mm", 1e3)
_ROTATION = Quantity("Rotation", "deg", 180 / np.pi)
_TIP_VIEW = 0.08
"""The share of the frame's width that the view of the tip shows."""


@dataclass(frozen=True)
class View:
    """Paths are SVG path data in the frame's pixels."""

    index: int
    frame: FrameEstimate
    picture: Picture | None
    boxes: dict[str, str]
    """The SVG view box of each zoom."""
    model: str
    band: str
    forecast: str
    contacts: str
    facts: list[tuple[str, str]]
    residuals: Chart | None


def views(
    result: Result, shown: Sequence[int], pictures: Mapping[int, Picture], fixtures: list[Floats]
) -> list[View]:
    """The shown frames. They share their zooms and axes, so that nothing jumps as one slides."""
    frames = [result.frames[index] for index in shown]
    lines = [np.array(frame.centerline_px) for frame in frames if frame.centerline_px]
    everything = _bounds(lines + fixtures)
    axes = _residual_axes(frames)
    size = next((picture.size for picture in pictures.values()), None)
    built = []
    for index, frame in zip(shown, frames, strict=True):
        picture = pictures.get(index)
        own = picture.size if picture else size
        whole = np.array([-0.5, -0.5, *own]) if own else _framed(everything, 16 / 9)
        built.append(
            View(
                index=index,
                frame=frame,
                picture=picture,
                boxes=_boxes(frame, whole, _bounds(lines) if lines else None),
                model=_path(frame.centerline_px),
                band=_band(frame),
                forecast=_path(frame.prediction_px),
                contacts="".join(_path([contact.pixel]) + "h0" for contact in frame.contacts),
                facts=_facts(frame),
                residuals=_residuals(frame, *axes) if frame.residuals_px else None,
            )
        )
    return built


def fixture_outlines(result: Result) -> list[Floats]:
    """The scene's discs and walls, each (points, 2) in pixels; none if it cannot be understood."""
    try:
        scene = Scene.model_validate_json(json.dumps(result.scene))
    except (ValueError, TypeError):
        return []
    return scene.outlines()


def _bounds(lines: list[Floats]) -> Floats:
    """(2, 2): the least and the greatest column and row."""
    points = np.vstack(lines) if lines else np.array([[0.0, 0.0], [640.0, 360.0]])
    return np.array([np.nanmin(points, axis=0), np.nanmax(points, axis=0)])


def _framed(bounds: Floats, aspect: float) -> Floats:
    """A view box of this aspect around the bounds, with a margin."""
    span = (bounds[1] - bounds[0]) * 1.1 + 20
    size = max(span[0], span[1] * aspect) * np.array([1, 1 / aspect])
    return np.concatenate([bounds.mean(axis=0) - size / 2, size])


def _boxes(frame: FrameEstimate, whole: Floats, wire: Floats | None) -> dict[str, str]:
    aspect = float(whole[2] / whole[3])
    boxes = dict.fromkeys(("whole", "wire", "tip"), whole)
    if wire is not None and (close := _framed(wire, aspect))[2] < whole[2]:
        boxes["wire"] = close
    if frame.centerline_px:
        reach = np.array([[-1], [1]]) * whole[2:] * _TIP_VIEW / 2
        boxes["tip"] = _framed(np.array(frame.centerline_px[-1]) + reach, aspect)
    return {name: " ".join(f"{value:.1f}" for value in box) for name, box in boxes.items()}


def _thinned(points: Floats) -> Floats:
    kept = np.linspace(0, len(points) - 1, min(len(points), _MOST_POINTS))
    return points[np.rint(kept).astype(int)]


def _path(points: Sequence[tuple[float, float]]) -> str:
    return path(_thinned(np.array(points))) if points else ""


def _band(frame: FrameEstimate) -> str:
    if not len(frame.band_px) == len(frame.centerline_px) > 1:
        return ""
    left, right = np.split(band_outline(frame)[:-1], 2)
    return path(np.vstack([_thinned(left), _thinned(right)])) + "Z"


def _facts(frame: FrameEstimate) -> list[tuple[str, str]]:
    def told(shown: Quantity, interval: Interval) -> str:
        span = shown.span(interval).removesuffix(f" {shown.unit}")
        return shown.estimate(interval) + (f" ({span})" if interval.low < interval.high else "")

    facts = [("Status", status_words(frame.status))]
    if frame.rms_px is not None:
        facts.append(("Misfit", f"{frame.rms_px:.2f} px"))
    if frame.status != OK:
        return facts
    if frame.length:
        facts.append((_LENGTH.label, told(_LENGTH, frame.length)))
    if frame.rotation and frame.rotation.low < frame.rotation.high:
        facts.append((_ROTATION.label, told(_ROTATION, frame.rotation)))
    if frame.band_px:
        facts.append(("Model's 95% band", f"up to ±{max(frame.band_px):.2f} px"))
    return facts + [
        (
            f"Force on obstacle {contact.obstacle}",
            told(FORCE, contact.force) if force_known(contact.force) else FORCE.span(contact.force),
        )
        for contact in frame.contacts
    ]


def _residual_axes(frames: list[FrameEstimate]) -> tuple[Axis, Axis]:
    points = np.array([point for frame in frames for point in frame.residuals_px] or [(0.0, 0.0)])
    reach = max(float(np.nanpercentile(np.abs(points[:, 1]), 99.5)) * 1.2, 0.5)
    along = Axis.around(0, np.nanmax(points[:, 0]) * 1e3, 0.015, label="mm from the clamp")
    return along, Axis(-reach, reach)


def _residuals(frame: FrameEstimate, along: Axis, across: Axis) -> Chart:
    points = _thinned(np.array(sorted(frame.residuals_px)))
    none = np.full(len(points), np.nan)
    series = Series("Seen wire to the left of the model (px)", points[:, 1], none, none)
    return chart(series, points[:, 0] * 1e3, along, y_axis=across)
