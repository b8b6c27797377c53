"""Subscriptions that wait in DDS until they are asked for."""

from std_msgs.msg import String

from eki_guidewire.nodes.support.on_demand import OnDemand


def test_messages_wait_in_order_until_they_are_taken(graph):
    group, taken, words = OnDemand(), [], [str(k) for k in range(200)]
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
