"""What `fit` and `track` share: their options, their frames and their outputs."""

from __future__ import annotations

import argparse
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from eki_guidewire.cli import options

if TYPE_CHECKING:
    from eki_guidewire.estimation import Result, Scene, SegmentedFrame, Settings, TrackerState
    from eki_guidewire.io.source import Source

UNEXPLAINED = 3
STATE_NAME = "state.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The options of both commands. Those left out keep the defaults of `Settings`."""
    options.add_input_arguments(parser)
    add = parser.add_argument
    add("--model", choices=["implicit", "pyelastica"], help="the rod model (default: implicit)")
    add("--seed", type=int, metavar="N", help="of the ensemble and the strips (default: 0)")
    add("--prior", type=Path, metavar="RESULT", help="an earlier fit of the same wire")
    add("--masks", type=Path, metavar="DIR", help="another segmenter's STEM.mask.png files")
    options.add_force_limit(parser)
    add("--no-report", action="store_true", help="write result.json only")
    add = parser.add_argument_group("method").add_argument
    add("--method", choices=["eki", "gauss_newton"], help="how a frame is taken in (default: eki)")
    add("--strips", type=int, metavar="N", help="1 turns subsampling off (default: 5)")
    add("--members", type=int, metavar="N", help="of the tracker's ensemble and the first search")
    add("--flow", choices=["plain", "regularised", "inflated"], help="of that search")
    add("--schedule", choices=["geometric", "paper"], help="its switching times")
    add("--observation", choices=["stations", "distance_map"], help="what it compares")
    add("--max-rms-px", type=float, metavar="PX", help="largest misfit that counts as explained")
    add("--force-noise", type=float, metavar="N", help="of the axial force sensor (default: 0.003)")
    add("--workers", type=int, metavar="N", help="processes for PyElastica (default: one a core)")
    add("--dask", dest="dask_address", metavar="ADDRESS", help="a Dask scheduler for PyElastica")


@dataclass(frozen=True)
class Job:
    """The checked inputs of one run."""

    source: Source
    scene: Scene
    settings: Settings
    prior: Result | None
    frames: Iterator[SegmentedFrame]
    notes: tuple[str, ...] = ()
    """How the input was read, for the result."""
    doubts: Callable[[], list[str]] = list
    """What went wrong in the segmentation, once the frames have been taken."""

    @property
    def shots(self) -> Iterator[SegmentedFrame]:
        """The released name of `frames`."""
        return self.frames


def prepare(args: argparse.Namespace, label: str, scene: Scene | None = None) -> Job:
    """Check all that can be checked before the work starts."""
    source = options.open_input(args, until_aligned=True)
    scene = scene or options.load_scene(args, source)
    from eki_guidewire.cli.feed import Feed
    from eki_guidewire.estimation import Settings
    from eki_guidewire.io.agreement import aspect_notes, check_lens, scale_notes
    from eki_guidewire.io.aligned import aligned
    from eki_guidewire.io.results import read_result
    from eki_guidewire.tuning import keep_freed_memory

    check_lens(scene, source)
    if scene.camera.pixel_aspect:  # a resumed run's scene is not the one beside the input
        source = replace(source, pixel_aspect=scene.camera.pixel_aspect)
    given = {name: getattr(args, name, None) for name in Settings.model_fields}
    settings = Settings(**{k: v for k, v in given.items() if v is not None}, history=None)
    prior = read_result(args.prior) if args.prior else None
    options.output_folder(args)
    keep_freed_memory()
    scene = _for_frames(scene, source)
    whole = settings.observation == "distance_map"
    feed, as_read = Feed(source, scene, args.masks, whole), source
    source = aligned(source, scene, feed.sample)
    notes = (*source.notes, *scale_notes(scene, source), *aspect_notes(scene, source))
    for note in notes:
        if note not in as_read.notes or (as_read.rig and note == as_read.rig.note):
            options.warn(note)
    return Job(source, scene, settings, prior, feed.all(source, label), notes, feed.notes)


def _for_frames(scene: Scene, source: Source) -> Scene:
    """The scene in the pixels of the first readable frame."""
    for frame in source.select(range(len(source)), grey=True):
        if frame.image is not None:
            return scene.for_image_size((frame.image.shape[1], frame.image.shape[0]))
    return scene


def conclude(
    args: argparse.Namespace, job: Job, result: Result, state: TrackerState | None = None
) -> int:
    """Write the files, print the summary, and give the exit status."""
    from eki_guidewire.cli.refusal import aids, all_doubted, require_wire
    from eki_guidewire.io.results import RESULT_NAME, write_result, write_state
    from eki_guidewire.io.summary import summary_lines

    require_wire(args.input, job.scene, result, args.masks, job.doubts())
    result = _with_input(result, args, job)
    write_result(args.out / RESULT_NAME, result)
    lines = [*summary_lines(result, args.force_limit), f"Result: {args.out / RESULT_NAME}"]
    if state is not None:
        write_state(args.out / STATE_NAME, state)
    if not args.no_report:
        from eki_guidewire.io.report import write_report

        with options.progress("Drawing the report"):
            page = write_report(result, job.source, args.out, args.force_limit)
        lines.append(f"Report: {page}")
    print("\n".join(lines))
    if all_doubted(result):
        options.warn(f"no frame is usable. {aids(job.scene, args.masks)}")
    return 0 if result.explained else UNEXPLAINED


def _with_input(result: Result, args: argparse.Namespace, job: Job) -> Result:
    """The result with where its frames are, unless that names a patient, and how they were read."""
    from eki_guidewire.io.privacy import identifies, withheld

    def place(path: Path | None) -> str | None:
        whole = str(path.resolve()) if path else None
        return None if whole and identifies(whole, job.source.identifiers) else whole

    notes = [*job.notes, *(withheld(doubt, job.source.identifiers) for doubt in job.doubts())]
    if place(args.input) is None:
        notes.append("its path names the patient and is left out, so 'report' needs --input")
    scene = dict(result.scene)
    if job.source.private_pixels and scene.get("background"):
        scene["background"] = None
    return result.model_copy(
        update={
            "scene": scene,
            "input": place(args.input),
            "settings": result.settings | {"topic": args.topic, "frames": place(args.frames)},
            "notes": [*(f"Input: {note}." for note in notes), *result.notes],
        }
    )
