"""Subscriptions that wait in DDS until they are asked for."""

import threading
from concurrent.futures import ThreadPoolExecutor

from std_msgs.msg import String

from eki_guidewire.nodes.support.on_demand import OnDemand
from eki_guidewire.nodes.support.subscriptions import LATCHED


def test_messages_wait_in_order_until_they_are_taken(graph):
    group, taken, words = OnDemand(graph.node.context), [], [str(k) for k in range(200)]
    subscription = graph.node.create_subscription(
        String, "words", lambda message: taken.append(message.data), 200, callback_group=group
    )
    heard = []
    graph.node.create_subscription(String, "words", heard.append, 200)
    publisher = graph.node.create_publisher(String, "words", 200)
    graph.wait(lambda: publisher.get_subscription_count() == 2, "both subscriptions")
    for word in words:
        publisher.publish(String(data=word))
    graph.wait(lambda: len(heard) == 200, "the executor to take its own")
    assert not taken
    assert group.wait_for(lambda: len(taken) == 200, 10.0) and taken == words
    graph.node.destroy_subscription(subscription)
    assert not group.wait_for(lambda: len(taken) > 200, 0.01)


def test_a_waiting_thread_hears_a_subscription_that_is_made_later(graph):
    group, taken = OnDemand(graph.node.context), []
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(group.wait_for, lambda: taken, 60.0)
        graph.node.create_subscription(String, "late", taken.append, LATCHED, callback_group=group)
        graph.node.create_publisher(String, "late", LATCHED).publish(String(data="word"))
        assert waiting.result(30.0) and taken[0].data == "word"


def test_a_wake_ends_a_wait_that_no_message_would(graph):
    group, jobs, asked = OnDemand(graph.node.context), [], threading.Event()
    with ThreadPoolExecutor() as pool:
        waiting = pool.submit(group.wait_for, lambda: asked.set() or jobs, 60.0)
        assert asked.wait(30.0)
        with group.lock:
            jobs.append("job")
        group.wake()
        assert waiting.result(30.0)
