"""The estimator alone, fed distance maps by the test."""

import contextlib
import functools
import itertools
import json
from pathlib import Path
from time import sleep

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import WrenchStamped
from nav_msgs.msg import Path as PathMessage
from sensor_msgs.msg import CameraInfo, Image, JointState
from std_msgs.msg import Header
from trajectory_msgs.msg import JointTrajectory
from visualization_msgs.msg import Marker, MarkerArray

from eki_guidewire.estimation.scene import Lens
from eki_guidewire.io.pixels import from_message
from eki_guidewire.io.scene_file import read_scene
from eki_guidewire.nodes.support.common import stamp_of
from eki_guidewire.nodes.support.frame_publisher import camera_info, image_message
from eki_guidewire.nodes.support.messages import read_status
from eki_guidewire.nodes.support.scene_view import SceneView, landmarks_message
from eki_guidewire.nodes.support.subscriptions import LATCHED
from eki_guidewire.sim.render import Renderer
from eki_guidewire.sim.wire import SimulatedWire
from eki_guidewire.vision.landmarks import Landmarks
from eki_guidewire.vision.segmenter import Segmenter
from test.nodes.harness import running_graph
from test.nodes.scenarios import START
from test.nodes.support import FRICTION, PHANTOM, path_points, phantom_frame, rms_distance

SIZE = (1280, 720)
OVERTAKEN_BY = 0.1  # seconds
TIMES = itertools.count(10_000, 10)
OUTPUTS = {
    "estimate": DiagnosticArray,
    "centerline": PathMessage,
    "prediction": PathMessage,
    "force_forecast": JointTrajectory,
}


@functools.cache
def distance_map(axial, size=SIZE):
    hints = read_scene(PHANTOM).for_image_size(size).hints()
    return Segmenter(hints).segment(phantom_frame(axial, size)[0]).distance_map


def header_at(time=None):
    return Header(stamp=stamp_of(round(1e9 * (next(TIMES) if time is None else time))))


class Bench:
    def __init__(self, graph, **parameters):
        self.graph = graph
        self.heard = {topic: graph.listen(topic, kind) for topic, kind in OUTPUTS.items()}
        self.forces = graph.listen("wall_force", WrenchStamped)
        self.joints = graph.node.create_publisher(JointState, "joint_states", 10)
        self.node = graph.start("estimator", out=graph.folder / "out", sensor_wait=5, **parameters)
        graph.wait_for_status("estimator", "ready", START)
        self.maps = graph.publisher("distance_map", Image)
        graph.wait_for_inputs("estimator", "joint_states", "distance_map")

    def report(self, axial, header, radial=0.0):
        names = ["radial", "elbow", "axial"]
        self.joints.publish(JointState(header=header, name=names, position=[radial, 9.0, axial]))

    def show(self, axial, header=None, distances=None, late=None):
        """Send a frame with the drive's position, and give each output for it.

        `late` sends a message that the frame has overtaken.
        """
        header = header or header_at()
        counts = {topic: len(messages) for topic, messages in self.heard.items()}
        if axial is not None:
            self.report(axial, header)
        distances = distance_map(axial) if distances is None else distances
        self.maps.publish(image_message(distances, header))
        if late:
            sleep(OVERTAKEN_BY)
            late()

        def answer(topic):
            """The outputs of an earlier frame may still be arriving."""
            fresh = self.heard[topic][counts[topic] :]
            return next((m for m in fresh if m.header.stamp == header.stamp), None)

        return {topic: self.graph.wait(functools.partial(answer, topic), topic) for topic in counts}

    @contextlib.contextmanager
    def publishing(self, topic, kind, qos=10, first=None):
        """A publisher that the estimator has found, and afterwards has seen leave."""
        publisher = self.graph.node.create_publisher(kind, topic, qos)
        if first:
            publisher.publish(first)
        self.graph.wait_for_inputs("estimator", topic)
        self.graph.wait(publisher.get_subscription_count, f"a subscriber to {topic}")
        yield publisher
        self.graph.withdraw(publisher)
        self.graph.wait(
            lambda: topic not in self.graph.values("estimator")["inputs"], f"{topic} to go"
        )

    def assert_tracks(self, axial, header=None, distances=None, within=4e-4):
        frame = read_status(self.show(axial, header, distances)["estimate"], "frame")
        truth = phantom_frame(axial)[1]
        assert frame["status"] == "ok"
        assert frame["length"]["estimate"] == pytest.approx(truth.length, abs=within)
        assert frame["wall_force"]["estimate"] == pytest.approx(
            truth.wall_force, rel=0.15, abs=0.01
        )

    def wait_for_drive(self):
        """Until it has heard a stamped position, the estimator lets a frame overtake the next."""

        def heard():
            points = self.show(0.0501, distances=distance_map(0.05))["force_forecast"].points
            return points and points[0].positions[0] == 0.0501

        self.graph.wait(heard, "the drive's position")

    def wait_for_rest(self):
        done = str(len(self.heard["estimate"]))
        self.graph.wait(lambda: self.graph.values("estimator").get("frames") == done, "its count")

    def save(self):
        response = self.graph.call("estimator/save")
        assert response.success, response.message
        return json.loads(Path(response.message).read_text())


@pytest.fixture(scope="module")
def running(tmp_path_factory):
    with running_graph(tmp_path_factory.mktemp("estimator")) as graph:
        yield Bench(graph, scene=PHANTOM)


@pytest.fixture
def bench(running):
    assert running.graph.call("estimator/reset").success
    running.wait_for_drive()
    assert running.graph.call("estimator/reset").success
    return running


def test_every_output_of_a_frame(bench):
    markers = bench.graph.listen("markers", MarkerArray)
    bench.graph.wait(lambda: bench.show(0.05) and markers, "markers")
    out, truth = bench.show(0.06), phantom_frame(0.06)[1]

    assert out["centerline"].header.frame_id == "clamp"
    assert rms_distance(truth.centerline[:, :2], path_points(out["centerline"])) < 5e-5
    assert path_points(out["prediction"])[-1, 0] == pytest.approx(truth.length + 0.025, abs=0.002)
    assert read_status(out["estimate"], "friction").keys() == {
        "estimate",
        "low",
        "high",
        "identified",
    }
    contacts = [read_status(out["estimate"], f"contact/{index}") for index in range(3)]
    assert [contact.get("obstacle") for contact in contacts] == [0, 1, None]
    assert [c["estimate"] for c in contacts[:2]] == pytest.approx(
        truth.obstacle_forces[:2], rel=0.1
    )

    stamp = out["estimate"].header.stamp
    bench.graph.wait(lambda: bench.forces[-1].header.stamp == stamp, "the wall force")
    assert bench.forces[-1].wrench.force.y == pytest.approx(truth.wall_force, rel=0.1)

    forecast = out["force_forecast"]
    poses = np.array([point.positions for point in forecast.points]) - (0.06, 0)
    assert forecast.joint_names == ["axial", "radial"]
    assert poses[0] == pytest.approx(0)
    assert poses.max(0) == pytest.approx((0.025, np.pi / 2))
    assert poses.min(0) == pytest.approx((-0.025, -np.pi / 2))
    ahead = forecast.points[poses[:, 0].argmax()].effort[0]
    assert ahead > phantom_frame(0.085)[1].wall_force > forecast.points[0].effort[0]
    bench.graph.wait(lambda: markers[-1].markers[-1].header.stamp == stamp, "its markers")
    kinds = [marker.type for marker in markers[-1].markers if marker.action == Marker.ADD]
    assert (kinds.count(Marker.CYLINDER), kinds.count(Marker.ARROW)) == (3, 2)
    bench.graph.forget("markers")


def test_a_position_that_arrives_after_the_frame_is_interpolated(bench):
    bench.show(0.05)
    time, received = next(TIMES), len(bench.heard["force_forecast"])
    bench.wait_for_rest()
    bench.report(0.059, header_at(time - 0.01), radial=0.1)
    bench.maps.publish(image_message(distance_map(0.06), header_at(time)))
    bench.graph.wait(
        lambda: bench.graph.values("estimator")["busy"] == "True", "it to take the map"
    )
    bench.report(0.063, header_at(time + 0.03), radial=0.5)
    bench.graph.wait(lambda: len(bench.heard["force_forecast"]) > received, "the forecast")
    assert list(bench.heard["force_forecast"][-1].points[0].positions) == pytest.approx([0.06, 0.2])


def test_only_the_newest_map_is_taken_up(bench):
    bench.show(0.05)
    estimates, headers = bench.heard["estimate"], [header_at() for _ in range(6)]
    before, received = len(estimates), lambda: int(bench.graph.values("estimator")["received"])
    bench.wait_for_rest()
    count = received()
    for header in headers:  # The first holds the tracker up, for it waits for the drive.
        bench.maps.publish(image_message(distance_map(0.05), header))
        if header is headers[0]:
            bench.graph.wait(lambda: bench.graph.values("estimator")["busy"] == "True", "work")
    bench.graph.wait(lambda: received() > count + 1, "the later maps to arrive")
    bench.report(0.05, headers[-1])
    bench.graph.wait(lambda: estimates[-1].header.stamp == headers[-1].stamp, "the last estimate")
    assert len(estimates) - before <= 3


@pytest.mark.parametrize(
    ("distances", "status"),
    [
        (np.full((720, 1280), np.inf, np.float32), "no_wire"),
        (np.zeros((480, 640), np.float32), "wrong_size"),
        (np.zeros((720, 1280), np.uint8), "unreadable"),
    ],
)
def test_a_frame_that_is_not_ok_has_no_forecast_and_no_force(bench, distances, status):
    bench.assert_tracks(0.05)
    out = bench.show(0.05, distances=distances)
    assert read_status(out["estimate"], "frame") == {"status": status}
    assert not out["force_forecast"].points
    assert not out["centerline"].poses
    bench.assert_tracks(0.06)
    assert out["estimate"].header.stamp not in [force.header.stamp for force in bench.forces]


def test_zero_repeated_and_backward_stamps(bench):
    for axial, time in [(0.05, 50), (0.06, 50), (0.085, 51), (0.02, 10), (0.05, 0), (0.06, 0)]:
        bench.assert_tracks(axial, header_at(time))


def test_no_forecast_without_the_drives_position(bench):
    out = bench.show(np.nan, distances=distance_map(0.05))
    assert read_status(out["estimate"], "frame")["status"] == "ok"
    assert not out["force_forecast"].points
    bench.graph.wait_for_status("estimator", "no axial position")


def test_no_forecast_for_a_guard_whose_drive_has_not_been_found(bench):
    graph = bench.graph
    graph.withdraw(bench.joints)
    graph.wait(lambda: "joint_states" not in graph.values("estimator")["inputs"], "the drive to go")
    try:
        assert bench.show(None, header_at(5), distance_map(0.05))["force_forecast"].points
        with bench.publishing("manual_command", Header):
            assert not bench.show(None, header_at(6), distance_map(0.05))["force_forecast"].points
    finally:
        bench.joints = graph.publisher("joint_states", JointState)
        graph.wait_for_inputs("estimator", "joint_states")


def sweep(bench, position, behind=0.0):
    """The last forecast, after going in and out twice with the camera's clock `behind`."""
    start = next(TIMES)
    feeds = [0.05 + 0.005 * (4 - abs(4 - step % 8)) for step in range(20)]
    for step, axial in enumerate(np.round(feeds, 3).tolist()):
        time = start + 0.25 * step
        bench.report(position(axial), header_at(time))
        out = bench.show(None, header_at(time - behind), distance_map(axial))
    return out["force_forecast"].points


def test_a_reversed_joint_is_refused_by_name_until_a_reset(bench):
    assert not sweep(bench, lambda axial: -axial)
    bench.graph.wait_for_status("estimator", "no forecast: 'axial' falls as the wire goes in")
    bench.graph.call("estimator/reset")
    assert bench.show(0.05)["force_forecast"].points


def test_a_cameras_clock_is_found_from_the_motion_and_reported(graph):
    bench, behind = Bench(graph, scene=PHANTOM), 0.5
    bench.wait_for_drive()
    assert sweep(bench, lambda axial: axial, behind)[0].positions[0] == pytest.approx(
        0.065, abs=5e-4
    )
    graph.wait_for_status("estimator", "s behind the drive's")
    assert float(graph.values("estimator")["clock_offset"]) == pytest.approx(behind, abs=0.03)


def test_the_resolution_may_change(bench):
    bench.assert_tracks(0.05)
    # One bare map does not show where along the wire the clamp is; its interval is 2 mm each way.
    bench.assert_tracks(0.06, distances=distance_map(0.06, (960, 540)), within=1e-3)
    bench.assert_tracks(0.085)


def test_the_image_is_taken_only_for_the_overlay(bench):
    graph, image = bench.graph, phantom_frame(0.05)[0]
    camera = graph.publisher("image_raw", Image, subscribers=0)
    bench.show(0.05)
    assert camera.get_subscription_count() == 0
    overlays = graph.listen("overlay", Image)

    def frame():
        header = header_at()
        camera.publish(image_message(image, header))
        return bench.show(0.05, header) and overlays

    changed = (from_message(graph.wait(frame, "an overlay")[0]) != image).any(axis=2)
    # With no landmarks, nothing shows where along the wire the clamp is.
    columns, rows = phantom_frame(0.05)[1].centerline_px[1:].round().astype(int).T
    assert changed[rows, columns].all()
    assert changed.mean() < 0.05
    graph.forget("overlay")
    graph.wait(lambda: camera.get_subscription_count() == 0, "the estimator to let the image go")


@functools.cache
def through_a_lens():
    """(lens, truth, segmentation) after a feed of 60 mm."""
    matrix = (1100, 0, 639.5, 0, 1100, 359.5, 0, 0, 1)
    lens = Lens(image_size=SIZE, camera_matrix=matrix, distortion=(-0.25, 0.05, 0, 0, 0))
    scene = read_scene(PHANTOM).with_lens(lens)
    truth = SimulatedWire(scene, {"friction": FRICTION}).move_to(0.06)
    return lens, truth, Segmenter(scene.hints()).segment(Renderer(scene).draw(truth.centerline_px))


def test_a_lens_from_a_camera_info_that_the_frame_overtook(bench):
    lens, truth, seen = through_a_lens()
    with bench.publishing("camera_info", CameraInfo) as infos:
        info = camera_info((640, 360), lens)
        out = bench.show(0.06, distances=seen.distance_map, late=lambda: infos.publish(info))
    assert path_points(out["centerline"])[-1] == pytest.approx(truth.centerline[-1, :2], abs=2e-4)

    with bench.publishing("camera_info", CameraInfo, LATCHED, first=camera_info(SIZE, None)):
        bench.assert_tracks(0.06)


def test_the_lens_of_the_segmentation_serves_until_the_camera_is_found():
    lens = through_a_lens()[0]
    theirs, ours = SceneView(read_scene(PHANTOM)), SceneView(read_scene(PHANTOM))
    theirs.on_camera_info(camera_info(SIZE, lens))
    message = landmarks_message(Landmarks(), SIZE, header_at(), theirs)
    ours.on_landmarks(message)
    assert ours.scene_for(SIZE) == theirs.scene_for(SIZE) != read_scene(PHANTOM)
    ours.on_camera_info(camera_info(SIZE, None))
    ours.on_landmarks(message)
    assert ours.scene_for(SIZE).camera.camera_info is None


def test_each_frame_gets_the_landmarks_of_its_own_stamp(bench):
    column, row = read_scene(PHANTOM).clamp.pixel
    with bench.publishing("landmarks", DiagnosticArray) as marks:

        def send(header, shift):
            marks.publish(landmarks_message(Landmarks(holder=(column + shift, row)), SIZE, header))

        def holder():
            bench.save()
            state = json.loads((bench.graph.folder / "out" / "state.json").read_text())
            return state["landmarks"]["holder"][0] - column

        for shift in (0.25, 0.5):  # the first message, and a later one
            header = header_at()
            bench.show(0.05, header, late=functools.partial(send, header, shift))
            assert holder() == pytest.approx(shift)
        header, following = header_at(), header_at()
        send(header, 0.0)
        send(following, 0.75)
        bench.show(0.05, header)
        assert holder() == pytest.approx(0)
        marks.publish(DiagnosticArray(header=(header := header_at())))
        bench.show(0.05, header)


def test_a_publisher_that_sends_nothing_is_named_and_the_frame_goes_on(bench):
    with bench.publishing("camera_info", CameraInfo) as infos:
        bench.assert_tracks(0.05)
        bench.graph.wait_for_status("estimator", "tracking, without camera_info, whose publisher")
        infos.publish(camera_info(SIZE, None))
        bench.graph.wait(
            lambda: bench.show(0.05) and bench.graph.message("estimator") == "tracking",
            "no warning",
        )


def test_save_reset_and_resume(bench, graph):
    for axial in (0.02, 0.05, 0.06):
        bench.show(axial)
    bench.graph.call("estimator/reset")
    for axial in (0.02, 0.05):
        bench.show(axial)
    saved = bench.save()
    assert [frame["status"] for frame in saved["frames"]] == ["ok", "ok"]

    resumed = Bench(graph, resume=bench.graph.folder / "out", method="gauss_newton")
    resumed.assert_tracks(0.06)
    later = resumed.save()
    assert later["frames"][:2] == saved["frames"]
    assert (saved["settings"]["method"], later["settings"]["method"]) == ("eki", "gauss_newton")
    (graph.folder / "out").rename(graph.folder / "kept")
    (graph.folder / "out").touch()
    assert not graph.call("estimator/save").success
    resumed.assert_tracks(0.085)
    assert resumed.node.stop() == 0


def test_bad_parameters_get_one_message(graph, tmp_path):
    (tmp_path / "scene.yaml").write_text(PHANTOM.read_text().replace("gravity", "gravty"))
    (line,) = graph.refusal("estimator", scene=tmp_path / "scene.yaml").splitlines()
    assert "gravty" in line
    (line,) = graph.refusal("estimator", scene=PHANTOM, model="explicit").splitlines()
    assert "implicit, pyelastica" in line
