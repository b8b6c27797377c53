"""Video as camcorders, frame grabbers and ROS transports save it."""

from fractions import Fraction

import av
import cv2
import numpy as np
import pytest

from eki_guidewire.errors import InputError
from eki_guidewire.io.agreement import aspect_notes
from eki_guidewire.io.bag.frames import COMPRESSED_IMAGE
from eki_guidewire.io.bag.reader import typestore
from eki_guidewire.io.fields import first_field
from eki_guidewire.io.packets import COMPRESSED_VIDEO, FFMPEG_PACKET
from eki_guidewire.io.scene_file import read_scene
from eki_guidewire.io.source import open_source
from eki_guidewire.io.stamps import spread_repeats
from test.io.recordings import packets, which, write_video
from test.io.samples import SCENE, picture
from test.io.test_bags import event, image, joint, write

PICTURES = [picture(index) for index in range(12)]
KINDS = [FFMPEG_PACKET, COMPRESSED_VIDEO, COMPRESSED_IMAGE]


def spot(columns, column):
    """A dark spot at row 20."""
    x, y = np.meshgrid(np.arange(columns), np.arange(64))
    return (200 - 150 * np.exp(-((x - column) ** 2 + (y - 20) ** 2) / 18)).astype(np.uint8)


def centre(image):
    dark = np.maximum(190.0 - (image if image.ndim == 2 else image[..., 1]), 0)
    rows, columns = np.indices(dark.shape)
    return (dark * columns).sum() / dark.sum(), (dark * rows).sum() / dark.sum()


@pytest.mark.parametrize("name", ["run.mp4", "run.mkv"])
@pytest.mark.parametrize("aspect", [Fraction(4, 3), Fraction(8, 9)])
def test_pixels_that_are_not_square_are_made_so(tmp_path, name, aspect):
    columns = int(96 / aspect)
    source = open_source(write_video(tmp_path / name, [spot(columns, 50)] * 2, aspect=aspect))
    frame = next(iter(source))
    assert frame.image.shape[:2] == (64, 96)
    assert centre(frame.image) == pytest.approx((50.5 * aspect - 0.5, 20), abs=0.1)
    assert "pixel_aspect" in source.notes[0]


@pytest.mark.parametrize(("stated", "columns"), [(1, 72), (1.5, 108)])
def test_the_scene_overrides_the_file_s_pixel_aspect(tmp_path, stated, columns):
    path = write_video(tmp_path / "run.mp4", [spot(72, 50)], aspect=Fraction(4, 3))
    (tmp_path / "scene.yaml").write_text(SCENE.replace("0005", f"0005, pixel_aspect: {stated}"))
    assert next(iter(open_source(path))).image.shape[1] == columns


def test_a_phone_s_video_is_turned_upright(tmp_path):
    path = write_video(tmp_path / "run.mp4", [np.rot90(picture(3)).copy()], turn=-90)
    assert which(next(iter(open_source(path))).image) == 3


def test_a_deep_video_keeps_its_bits(tmp_path):
    deep = 30000 + spot(96, 50).astype(np.uint16)
    (frame,) = open_source(write_video(tmp_path / "run.mkv", [deep], codec="ffv1"))
    assert np.array_equal(frame.image, deep)


def line(row, end=80):
    rows, columns = np.indices((64, 96))
    dark = np.exp(-((rows - row - columns / 20) ** 2) / 2) * (columns < end)
    return (200 - 120 * dark + np.random.default_rng(end).normal(0, 1.5, dark.shape)).astype("u1")


@pytest.mark.parametrize("top_first", [True, False])
def test_an_interlaced_frame_shows_the_wire_where_its_first_field_does(tmp_path, top_first):
    woven, later = line(20, 60), slice(int(top_first), None, 2)
    woven[later] = line(30, 75)[later]
    order = "tff" if top_first else "bff"
    path = write_video(tmp_path / "run.mkv", [woven], x264opts=f"{order}=1", flags="+ildct")
    (frame,) = open_source(path).select([0], grey=True)
    assert frame.image[27:].min() > 180
    dark = np.maximum(195.0 - frame.image[:27, 5:55], 0)
    found = (dark * np.arange(27)[:, None]).sum(0) / dark.sum(0)
    assert found == pytest.approx(20 + np.arange(5, 55) / 20, abs=0.3)


def test_a_still_wire_keeps_both_fields():
    assert np.array_equal(first_field(line(20), True), line(20))


def test_one_repeated_stamp_leaves_the_other_times_alone(tmp_path):
    stamps = [0, 200, 1000, 1200, 1200, 3000, 3200]
    path = write_video(tmp_path / "run.mkv", PICTURES[:7], stamps, bf="0")
    assert [r.time for r in open_source(path).readings][:4] == [0, 0.2, 1, 1.2]
    (tmp_path / "frames.csv").write_text("time,length\n1.2,0.1\n3.2,0.2")
    assert [which(frame.image) for frame in open_source(path)] == [3, 6]


@pytest.mark.parametrize(
    "stamps", [[0, 1, 1, 3, 4], [0, 2, 2, 3, 4], [0, 1, 1, 1, 4], [0, 1, 2, 3, 3]]
)
def test_a_repeat_goes_where_there_is_room(stamps):
    times = np.array([-2, -1, *stamps], float)
    assert spread_repeats(times).tolist() == list(range(-2, 5))


@pytest.mark.parametrize("name", ["run.avi", "run.h264", "run.ts"])
def test_reordered_frames_are_evenly_timed_in_any_container(tmp_path, name):
    source = open_source(write_video(tmp_path / name, PICTURES, bf="2", b_strategy="0"))
    assert [which(frame.image) for frame in source] == list(range(12))
    assert [r.time for r in source.readings] == pytest.approx(np.arange(12) / 25)


def packet(kind, data, recorded, stamp, count=0, codec="h264"):
    array = np.frombuffer(data, np.uint8)
    if kind == COMPRESSED_IMAGE:
        return event("/image_raw/h264", kind, recorded, stamp, format=codec, data=array)
    if kind == FFMPEG_PACKET:
        rest = {"width": 96, "height": 64, "flags": 0, "is_bigendian": False, "pts": count}
        encoding = f"{codec};yuv420p;bgr8;rgb8"
        return event(
            "/image_raw/ffmpeg", kind, recorded, stamp, encoding=encoding, data=array, **rest
        )
    types = typestore().types
    moment = types["builtin_interfaces/msg/Time"](int(stamp), 0)
    message = types[kind](timestamp=moment, frame_id="", data=array, format=codec)
    return "/video", kind, round(recorded * 1e9), typestore().serialize_cdr(message, kind)


def shown(source):
    return [None if frame.problem else which(frame.image) for frame in source]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("stamped_on", ["capture", "sending"])
def test_reordered_packets_give_each_frame_its_own_stamp(tmp_path, kind, stamped_on):
    stream = packets(PICTURES, bf="2", b_strategy="0")
    assert [index for index, _ in stream] != list(range(12))
    events = [
        packet(kind, data, 100.1 + sent, 100 + (index if stamped_on == "capture" else sent), index)
        for sent, (index, data) in enumerate(stream)
    ]
    source = open_source(write(tmp_path, events + [joint(t, 100 + t) for t in range(12)]))
    assert shown(source) == [r.axial for r in source.readings] == list(range(12))
    assert [which(frame.image) for frame in source.select([9, 3])] == [3, 9]


def test_h265_is_read_too(tmp_path):
    stream = packets(PICTURES[:3], "libx265", **{"x265-params": "log-level=0:bframes=0"})
    events = [packet(COMPRESSED_VIDEO, data, 1 + i, 1 + i, codec="h265") for i, data in stream]
    assert shown(open_source(write(tmp_path, events))) == [0, 1, 2]


def test_frames_that_need_a_missing_packet_are_unreadable(tmp_path, capfd):
    kept = [(i, data) for i, data in packets(PICTURES) if i not in (0, 1, 7)]
    events = [packet(FFMPEG_PACKET, data, 1 + i, 1 + i, i) for i, data in kept]
    assert shown(open_source(write(tmp_path, events))) == [*[None] * 3, 5, 6, None, None, 10, 11]
    assert capfd.readouterr().err == ""


def test_parameter_sets_may_come_in_a_packet_of_their_own(tmp_path):
    (_, first), (_, second) = packets(PICTURES[:2])
    cut = first.index(b"\0\0\1\6")
    parts = enumerate([first[:cut], first[cut:], second], 1)
    events = [packet(COMPRESSED_VIDEO, data, i, i) for i, data in parts]
    assert shown(open_source(write(tmp_path, events))) == [None, 0, 1]


def test_whole_pictures_are_preferred_to_the_same_camera_s_video(tmp_path):
    events = [packet(FFMPEG_PACKET, packets(PICTURES[:1])[0][1], 1, 1)]
    (frame,) = open_source(
        write(tmp_path, [*events, image(picture(5), 1, topic="/image_raw/compressed")])
    )
    assert cv2.norm(frame.image, picture(5)) == 0


def test_an_unknown_codec_is_named(tmp_path):
    with pytest.raises(InputError, match="'theora' is not supported"):
        open_source(write(tmp_path, [packet(COMPRESSED_VIDEO, b"data", 1, 1, codec="theora")]))


@pytest.mark.parametrize(("codec", "suffix"), [("png", "png"), ("mjpeg", "jpg"), ("tiff", "tif")])
def test_frames_that_ffmpeg_cut_from_a_video_keep_its_pixel_aspect(tmp_path, codec, suffix):
    context = av.CodecContext.create(codec, "w")
    context.width, context.height, context.time_base = 72, 64, Fraction(1, 25)
    context.pix_fmt = "yuvj420p" if codec == "mjpeg" else "rgb24"
    context.sample_aspect_ratio = Fraction(4, 3)
    frame = av.VideoFrame.from_ndarray(picture(size=(72, 64)), "bgr24")
    (tmp_path / f"a.{suffix}").write_bytes(bytes((context.encode(frame) + context.encode())[0]))
    assert next(iter(open_source(tmp_path))).image.shape[:2] == (64, 96)


@pytest.mark.parametrize(("stated", "notes"), [("", 1), (", pixel_aspect: 1", 0)])
def test_a_frame_grabber_s_size_without_an_aspect_is_doubted(tmp_path, stated, notes):
    (tmp_path / "scene.yaml").write_text(SCENE.replace("0.0005", "0.0005" + stated))
    source = open_source(write_video(tmp_path / "run.mp4", [picture(size=(720, 576))]))
    scene = read_scene(tmp_path / "scene.yaml").for_image_size((720, 576))
    assert len(aspect_notes(scene, source)) == notes


def test_a_tag_that_is_not_utf_8_does_no_harm(tmp_path):
    path = write_video(tmp_path / "run.avi", PICTURES)
    assert b"Lavf" in path.read_bytes()
    path.write_bytes(path.read_bytes().replace(b"Lavf", b"L\xe9\xfff"))
    assert [which(frame.image) for frame in open_source(path)] == list(range(12))
