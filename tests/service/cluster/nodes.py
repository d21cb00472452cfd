"""Starts the nodes of a cluster, and asks them who searches what."""

from contextlib import ExitStack, contextmanager

from tests.support.server import Server, wait_until


@contextmanager
def cluster(folder, urls, lease):
    """A node for each URL. They start together, so they race to create the tables."""
    nodes = [Server(folder, "--lease-seconds", lease, store=url) for url in urls]
    with ExitStack() as stack:
        for node in nodes:
            stack.callback(node.launch().stop)
        yield [node.start() for node in nodes]
    assert not [event for node in nodes for event in node.events("internal error")]


def searched_by(node):
    return {name[16:] for name in node.metrics() if name.startswith("system_revision:")}


def owner_first(nodes, name):
    owner = wait_until(lambda: next((node for node in nodes if name in searched_by(node)), None))
    return owner, next(node for node in nodes if node is not owner)
