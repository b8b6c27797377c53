"""``eki-guidewire track``: in time order, each frame knowing only the past."""

import argparse
from contextlib import closing
from pathlib import Path

from eki_guidewire.cli import estimating
from eki_guidewire.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Those of `fit`, and two more."""
    estimating.add_arguments(parser)
    parser.add_argument(
        "--resume", type=Path, metavar="STATE", help="carry on from an earlier state.json"
    )
    parser.add_argument(
        "--no-forecast", dest="forecast", action="store_false", help="skip the force forecast"
    )


def run(args: argparse.Namespace) -> int:
    """Track, and write the result and the state to resume from."""
    from eki_guidewire.io.results import read_state

    if args.resume and (args.scene or args.prior):
        raise InputError(
            "a saved state holds its own scene and prior; leave out --scene and --prior"
        )
    state = read_state(args.resume) if args.resume else None
    job = estimating.prepare(args, "Tracking", state.scene if state else None)
    from eki_guidewire.estimation import Tracker
    from eki_guidewire.tuning import start_up_objects_spared

    if state is None:
        tracker = Tracker(job.scene, job.settings, job.prior)
    elif state.scene.camera.image_size not in (None, job.scene.camera.image_size):
        raise InputError(f"{args.resume} was saved with frames of another size; track them afresh")
    else:
        tracker = Tracker.resume(state.model_copy(update={"frames": []}), job.settings)
    with closing(tracker), start_up_objects_spared():
        for frame in job.frames:
            if frame.distance_map is None:
                tracker.skip(frame.problem, frame.reading, source=frame.source)
            else:
                tracker.update(
                    frame.distance_map,
                    frame.reading,
                    source=frame.source,
                    landmarks=frame.landmarks,
                )
        return estimating.conclude(args, job, tracker.result(), tracker.state(frames=False))
