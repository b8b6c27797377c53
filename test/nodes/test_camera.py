"""The camera and replay nodes on recorded input."""

import math
import signal
import sys
from pathlib import Path

import numpy as np
import PIL.Image
import pytest
from geometry_msgs.msg import WrenchStamped
from rclpy.serialization import deserialize_message
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CameraInfo, CompressedImage, Image, JointState
from std_msgs.msg import Header

from eki_guidewire.io.camera_info import read_camera_info
from eki_guidewire.io.images import write_image
from eki_guidewire.io.pixels import from_message
from eki_guidewire.io.source import open_source
from eki_guidewire.nodes.support.common import seconds
from eki_guidewire.nodes.support.frame_publisher import camera_info, image_message, serialized_image
from eki_guidewire.nodes.support.subscriptions import LATCHED

TABLE = """file,time,length,rotation,tip_force_y,axial_force
0.png,5.0,0.10,0.5,-0.01,0.2
1.png,5.1,0.11,0.6,,0.3
broken.png,5.2,0.12,0.7,0,0.4
2.png,5.3,,0.8,-0.02,0.5
"""
CALIBRATION = """image_width: 128
image_height: 96
camera_matrix: {data: [100, 0, 63.5, 0, 100, 47.5, 0, 0, 1]}
distortion_model: plumb_bob
distortion_coefficients: {data: [-0.1, 0, 0, 0, 0]}
"""


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "mes données"
    folder.mkdir()
    for index in range(3):
        write_image(folder / f"{index}.png", np.full((48, 64), 50 * index, np.uint8))
    (folder / "broken.png").write_bytes(b"\x89PNG")
    (folder / "frames.csv").write_text(TABLE)
    return folder


def greys(messages):
    return [int(from_message(message)[0, 0]) for message in messages]


def stamps(messages):
    return [seconds(message.header.stamp) for message in messages]


def test_a_jpeg_file_is_passed_on_as_it_is_unless_it_says_more_than_its_pixels(graph, tmp_path):
    picture, turned = PIL.Image.linear_gradient("L").resize((64, 48)), PIL.Image.Exif()
    turned[0x0112] = 3
    (folder := tmp_path / "frames").mkdir()
    picture.save(folder / "0.jpg")
    picture.save(folder / "1.jpg", exif=turned)
    graph.start("camera", source=folder)
    small = graph.listen("image_raw/compressed", CompressedImage)
    graph.wait(lambda: len(small) == 2, "both frames")
    assert bytes(small[0].data) == (folder / "0.jpg").read_bytes()
    assert b"Exif" not in bytes(small[1].data) and greys(small[1:])[0] > 240


def test_a_late_subscriber_gets_every_frame_with_its_row(graph, folder, tmp_path):
    (tmp_path / "lens.yaml").write_text(CALIBRATION)
    camera = graph.start("camera", source=folder, camera_info=tmp_path / "lens.yaml")
    graph.wait_for_status("camera", "waiting for a subscriber")
    joints, infos = (
        graph.listen("joint_states", JointState),
        graph.listen("camera_info", CameraInfo),
    )
    forces, loads = graph.listen("wrench", WrenchStamped), graph.listen("tip_load", WrenchStamped)
    raw, small = (
        graph.listen("image_raw", Image),
        graph.listen("image_raw/compressed", CompressedImage),
    )
    topics = (raw, small, joints, infos, forces, loads)
    graph.wait(lambda: all(len(topic) == 3 for topic in topics), "three frames")
    graph.wait_for_status("camera", "finished")

    assert greys(raw) == greys(small) == [0, 50, 100]
    assert all(stamps(topic) == stamps(raw) for topic in topics)
    assert stamps(raw)[2] - stamps(raw)[0] > 0.25
    assert joints[1].name == ["axial", "radial"]
    assert list(joints[1].position) == [0.11, 0.6]
    assert math.isnan(joints[2].position[0])
    assert [message.wrench.force.x for message in forces] == [0.2, 0.3, 0.5]
    assert [message.wrench.force.y for message in loads] == [-0.01, 0, -0.02]
    assert list(infos[0].k[:3]) == [50, 0, 31.5]
    assert camera.stop() == 0
    assert "broken.png" in camera.output


@pytest.mark.parametrize("frame_id", ["", "a", "é1", "lens"])
@pytest.mark.parametrize("image", [np.ones((3, 5, 3), "u1"), np.eye(3, 7, dtype=">u2")[:, ::2]])
def test_an_image_serialised_by_hand_reads_as_rclpys_own(image, frame_id):
    header = Header(frame_id=frame_id)
    assert deserialize_message(serialized_image(image, header), Image) == image_message(
        image, header
    )


def test_a_latched_lens_from_before_a_recording_is_in_its_bag(graph, tmp_path):
    (tmp_path / "lens.yaml").write_text(CALIBRATION)
    lens = read_camera_info(tmp_path / "lens.yaml")
    infos = graph.node.create_publisher(CameraInfo, "camera_info", LATCHED)
    infos.publish(camera_info(lens.image_size, lens))
    recorder = graph.start("recorder", bag=tmp_path / "bag", topics="camera_info image_raw")
    frames = graph.publisher("image_raw", Image)

    def delivered():
        readers = graph.node.get_subscriptions_info_by_topic("camera_info")
        latching = [one.qos_profile.durability for one in readers] == [LATCHED.durability]
        return latching and infos.get_subscription_count() and infos.wait_for_all_acked()

    graph.wait(delivered, "the recorder to take the lens")
    frames.publish(image_message(np.zeros((96, 128), np.uint8), Header()))
    graph.wait(lambda: graph.values("recorder").get("frames") == "1", "the frame")
    assert recorder.stop() == 0
    assert open_source(tmp_path / "bag").lens == lens


def test_a_folder_loops_and_one_image_repeats(graph, folder):
    looped, repeated = graph.listen("image_raw", Image), graph.listen("one", Image)
    graph.start("camera", source=folder, loop=True, rate=20)
    remap = {"image_raw": "/one", "__ns": "/other"}
    graph.start("camera", source=folder / "2.png", remap=remap)
    graph.wait(lambda: len(looped) >= 9 and len(repeated) >= 3, "frames")
    start = greys(looped).index(0)
    assert greys(looped[start : start + 7]) == [0, 50, 100, 0, 50, 100, 0]
    assert greys(repeated[:3]) == [100] * 3
    assert len(set(stamps(repeated[:3]))) == 3


def test_replay_keeps_the_stamps_and_runs_the_clock(graph, folder):
    raw, clock = graph.listen("image_raw", Image), graph.listen("/clock", Clock)
    words = ["replay", folder, "--no-wait", "--loop", "--rate", "0.5"]
    replay = graph.run("replay", [sys.executable, "-m", "eki_guidewire", *words])
    count = len(graph.wait(lambda: clock and raw, "the replay"))
    graph.wait(lambda: len(raw) >= count + 6, "two passes")
    start = greys(raw).index(0)
    assert stamps(raw[start : start + 4]) == pytest.approx([5.0, 5.1, 5.3, 5.0])
    times = np.array([seconds(tick.clock) for tick in clock])
    assert ((times > 5.1 + 1e-6) & (times < 5.3 - 1e-6)).any()
    assert set(times[1:][np.diff(times) < 0]) == {5.0}
    assert replay.stop() == 0


def test_an_input_with_no_readable_frame_gets_one_message(graph, folder):
    (line,) = graph.refusal("camera", source=folder / "broken.png").splitlines()
    assert "broken.png" in line


def test_ctrl_c_during_the_imports_is_quiet(graph):
    node = graph.start("estimator")
    maps = Path(f"/proc/{node.popen.pid}/maps")
    graph.wait(lambda: "_rclpy_pybind11" in maps.read_text(), "an import")
    node.popen.send_signal(signal.SIGINT)
    assert (node.wait(), node.output) == (0, "")
