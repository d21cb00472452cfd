from livealloc.service.cluster.liveness import FailureDetector
from livealloc.service.store.leases import Member


def verdicts(*sightings):
    """Whether a node with a lease of 10 s is dead, at each (time, renewal, connected)."""
    detector = FailureDetector()
    return [bool(detector.dead([Member("n", 10, *state)], now)) for now, *state in sightings]


def test_a_connected_node_is_dead_once_one_renewal_has_stood_for_its_lease():
    sightings = (0, "a", True), (9, "a", True), (60, "b", True), (69, "b", True), (70, "b", True)
    assert verdicts(*sightings) == [False, False, False, False, True]


def test_a_node_without_connections_is_dead_unless_it_is_back_at_the_next_look():
    sightings = (0, "a", False), (1, "a", True), (2, "a", False), (3, "b", False), (4, "b", False)
    assert verdicts(*sightings) == [False, False, False, False, True]
