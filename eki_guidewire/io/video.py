"""A video file as a source of frames."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import av
import numpy as np

from eki_guidewire.arrays import Floats, Image
from eki_guidewire.errors import InputError
from eki_guidewire.estimation.reading import Reading
from eki_guidewire.io.codec import LIMITS, picture, quarter_turns
from eki_guidewire.io.frames import Source, numbered
from eki_guidewire.io.limits import check_frames, check_pixels
from eki_guidewire.io.stamps import spread_repeats, usual_step

_USUAL_RATE = 30.0
_REORDERED = 8
"""Steps by which a codec may move a frame from its place."""
_ANY_TAGS: dict[str, Any] = (
    {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
)
"""A camcorder's tags need not be UTF-8. From 19 on, PyAV bears that and has no such argument."""


def open_video(path: Path) -> Source:
    """A video's frames, timed as the file says."""
    # The count in a video's header is a guess, and too high if the recording was cut short.
    stamps, turned = [], False
    with _video(path) as stream:
        for frame in _frames(stream):
            stamps.append(frame.time)
            turned = quarter_turns(frame) % 2 == 1
            check_frames(len(stamps), path)
        stated, rate = stream.frames, stream.guessed_rate or stream.average_rate
        aspect = float(stream.sample_aspect_ratio or stream.codec_context.sample_aspect_ratio or 1)
    if not stamps:
        raise _no_frames(path)
    times = _times(np.array(stamps, float), float(rate or _USUAL_RATE))

    def decoder(indices: Sequence[int], grey: bool) -> Iterator[Image | str]:
        with _video(path) as stream, closing(_frames(stream)) as frames:
            position, frame = -1, None
            for index in indices:
                # Seeking is not exact in every container, and skipping is.
                while position < index:
                    position, frame = position + 1, next(frames, None)
                if frame is None or frame.is_corrupt:
                    yield f"frame {index} of {path} is damaged"
                else:
                    yield picture(frame, stream.codec_context, grey)

    short = f"{path} ends after {len(times)} of its {stated} frames"
    return Source(
        path.parent,
        numbered(len(times)),
        [Reading(time=time) for time in times.tolist()],
        decoder,
        notes=(short,) if stated > len(times) + 1 else (),
        pixel_aspect=1 / aspect if turned else aspect,
    )


def _times(stamps: Floats, rate: float) -> Floats:
    """Rising seconds from the first frame. NaN is a frame without a stamp."""
    index, known = np.arange(len(stamps)), np.isfinite(stamps)
    if not usual_step(stamps[known]):
        return index / rate
    stamps = np.interp(index, index[known], stamps[known])
    # AVI has no times of showing, so frames that were reordered come with each other's.
    if (stamps - np.maximum.accumulate(stamps)).min() > -_REORDERED * usual_step(stamps):
        stamps = np.sort(stamps)
    steps = np.diff(stamps, prepend=stamps[0])
    # Where the clock starts again, as in files that were joined, time goes on.
    stamps = stamps + np.cumsum(np.where(steps < 0, usual_step(stamps) - steps, 0))
    return spread_repeats(stamps - stamps[0])


def _frames(stream: Any) -> Generator[av.VideoFrame, None, None]:
    """Every frame that can be decoded, as far as the file goes."""
    with suppress(av.FFmpegError):
        for packet in stream.container.demux(stream):
            with suppress(av.FFmpegError):
                yield from packet.decode()
        return
    with suppress(av.FFmpegError):
        yield from stream.codec_context.decode(None)


@contextmanager
def _video(path: Path) -> Iterator[Any]:
    try:
        # A playlist under a video's name must not make FFmpeg fetch anything.
        options = {"protocol_whitelist": "file"}
        file = av.open(f"file:{path.resolve()}", options=options, **_ANY_TAGS)
    except av.FFmpegError:
        raise _no_frames(path) from None
    with file:
        stream: Any = file.streams.best("video")
        if stream is None or stream.codec_context is None:
            raise _no_frames(path)
        check_pixels(stream.codec_context.width, stream.codec_context.height)
        stream.codec_context.options = dict(LIMITS)
        yield stream


def _no_frames(path: Path) -> InputError:
    return InputError(
        f"{path} holds no frames that FFmpeg can decode; it may be damaged or unfinished. "
        "Try converting it with ffmpeg"
    )
