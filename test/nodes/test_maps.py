"""The sketch that stands for a distance map between segmentation and estimator."""

import array

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from sensor_msgs.msg import CompressedImage, Image
from std_msgs.msg import Header

from eki_guidewire.errors import InputError
from eki_guidewire.nodes.support.common import stamp_of
from eki_guidewire.nodes.support.frame_publisher import image_message
from eki_guidewire.nodes.support.maps import read_map, sketch_message
from eki_guidewire.nodes.support.messages import read_status
from eki_guidewire.vision.distance import Canvas
from eki_guidewire.vision.sketch import Sketch
from test.nodes.scenarios import START
from test.nodes.support import PHANTOM, phantom_frame

LINES = [np.array([[5.2, 7.7], [30.1, 12.4], [44.0, 20.5]]), np.array([[60.0, 30.0], [70.3, 41.9]])]
COVER = np.pad(np.ones((9, 11), bool), ((20, 22), (46, 20)))


@pytest.mark.parametrize("lines, cover", [(LINES, None), (LINES, COVER), ([], None)])
def test_a_sketch_gives_the_map_near_the_wire(lines, cover):
    sketch = Sketch(COVER.shape, lines, 2.3, cover)
    whole, sent = sketch.draw()[1], read_map(sketch_message(sketch, Header()))
    far = np.isfinite(whole) & (whole > 4.5)
    assert np.array_equal(sent[~far], whole[~far], equal_nan=True)
    assert (sent[far] > 4.5).all()


def test_a_canvas_keeps_nothing_of_the_maps_before():
    canvas, shape = Canvas(), COVER.shape
    drawn = (shape, LINES, None), (shape, LINES[:1], COVER), (shape, LINES[1:], None)
    for size, lines, cover in *drawn, ((60, 90), LINES[:1], None):
        sketch = Sketch(size, lines, 2.3, cover)
        assert np.array_equal(sketch.draw_near(canvas), sketch.draw_near(), equal_nan=True)


def test_a_damaged_sketch_is_refused():
    message = sketch_message(Sketch(COVER.shape, LINES, 2.3, COVER), Header())
    whole = bytes(message.data)
    not_a_number = whole[:28] + np.float32("nan").tobytes() + whole[32:]
    for data in b"", whole[:24], whole[:40], whole[:-12], b"\xff" * 99, not_a_number:
        message.data = array.array("B", data)
        with pytest.raises(InputError, match="cannot be read"):
            read_map(message)


def test_the_estimator_gets_sketches_until_another_node_wants_maps(graph):
    sketches = graph.listen("distance_map/sketch", CompressedImage)
    estimates = graph.listen("estimate", DiagnosticArray)
    graph.start_graph("estimate", scene=PHANTOM)
    graph.wait_for_status("estimator", "ready", START)
    camera = graph.publisher("image_raw", Image)
    graph.wait_for_inputs("segmentation", "image_raw")
    graph.wait_for_inputs("estimator", "distance_map", "distance_map/sketch")
    graph.wait(lambda: graph.values("segmentation")["readers"] == "1", "it to find the estimator")
    image, truth = phantom_frame(0.06, (640, 360))

    def show():
        header = Header(stamp=stamp_of(len(estimates) + 1))
        camera.publish(image_message(image, header))
        graph.wait(lambda: estimates and estimates[-1].header.stamp == header.stamp, "an estimate")
        force = read_status(estimates[-1], "frame")["wall_force"]["estimate"]
        assert force == pytest.approx(truth.wall_force, rel=0.1)

    graph.wait(lambda: show() or sketches, "a frame to go as a sketch")
    maps = graph.listen("distance_map", Image)
    graph.wait(lambda: graph.values("segmentation")["readers"] == "2", "it to find the test")
    before = len(sketches)
    show()
    graph.wait(lambda: maps, "a whole map")
    assert len(sketches) == before and maps[-1].header.stamp == estimates[-1].header.stamp
