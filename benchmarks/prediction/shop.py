"""The truth about the test system. The model is told only the zones' figures and the prices."""

from typing import NamedTuple


class Call(NamedTuple):
    service: str
    attempts: int = 1
    optional: bool = False


class Service(NamedTuple):
    # The chance that a replica is down, apart from its zone.
    down: float
    # The chance that a running replica answers a request with an error.
    errs: float


# The chances are far above a real system's, so that minutes of requests hold enough failures.
ZONES = {"a": 0.99, "b": 0.99, "c": 0.98}
SERVICES = {
    "gateway": Service(0.12, 0.004),
    "catalog": Service(0.35, 0.003),
    "search": Service(0.20, 0.010),
    "cart": Service(0.06, 0.005),
    "checkout": Service(0.10, 0.008),
    "payment": Service(0.30, 0.100),
    "db": Service(0.30, 0.003),
    "ads": Service(0.30, 0.050),
}
# The client, which is traced as a browser or a probe would be.
SHOPPER = "shopper"
# For each journey, what each service calls, in order.
JOURNEYS = {
    "browse": {"gateway": [Call("ads", optional=True), Call("catalog")], "catalog": [Call("db")]},
    "search": {"gateway": [Call("search")], "search": [Call("catalog")]},
    "buy": {
        "gateway": [Call("checkout")],
        "checkout": [Call("cart"), Call("payment", attempts=3)],
        "cart": [Call("db")],
    },
}
# Every replica costs the same, so an even split of the money is an even split of the replicas.
TODAY, EVEN = dict.fromkeys(SERVICES, 2), dict.fromkeys(SERVICES, 3)


def zone_of(service, replica):
    """In turn, as a scheduler spreads them, from a zone that differs between services."""
    return list(ZONES)[(list(SERVICES).index(service) + replica) % len(ZONES)]
