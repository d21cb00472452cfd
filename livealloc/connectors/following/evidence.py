"""Readiness and failures: two kinds of evidence on one module, which keeps only one count.

So they are layered. Readiness turns the stated figure into that of one replica, and the module's
failures then take that for their stated figure. `followed` keeps the first, and each change builds
both layers from it again, so nothing compounds.

Failures are weighed against the median number of replicas in the window, so that scaling up does
not make the old failures look incurable.
"""

import hashlib
import math

from livealloc.connectors.following.edits import LITTLE, Edits, followed
from livealloc.connectors.metrics.base import Tally
from livealloc.errors import InvalidError
from livealloc.importers.sync.change import setting
from livealloc.kinds.units.known import Known
from livealloc.model import Document
from livealloc.model.keys import MODULE_SCOPE, UNEXPLAINED

ADDS_UP = (
    "{}: its counts add up from reports, and a window would replace them. "
    "Delete its `observed` to have it followed"
)
# With this many failures, more trials at the same rate hardly narrow the interval.
_ENOUGH_FAILURES = 400


def counts_in(observed: Document) -> Tally:
    return Tally(observed.get("trials") or 0, observed.get("failures") or 0)


def adds_up(holder: Document) -> bool:
    observed = holder.get("observed") or {}
    return bool(observed.get("trials")) and observed.get("window") is None


def differs(old: Tally, new: Tally) -> bool:
    """By more than a little and more than chance, or by twice the trials."""
    if not old.trials:
        return True
    expected = old.failures * new.trials / old.trials
    if abs(new.failures - expected) > max(LITTLE * expected, 2 * math.sqrt(expected + 1)):
        return True
    return new.trials >= 2 * old.trials and old.failures < _ENOUGH_FAILURES


def observation(tally: Tally, window: str | float, **subject: str) -> Document:
    trials = round(tally.trials)
    counts = {"trials": trials, "failures": min(trials, round(tally.failures))}
    return {"op": "observe", **subject, **counts, "window": window}


def follow_evidence(
    edits: Edits,
    name: str,
    window: str | float,
    readiness: Tally | None,
    own: Tally | None,
    usual_replicas: int | None,
) -> None:
    """Where one kind is None, what the module has of it stays."""
    module = edits.modules[name]
    if module.get("testing") is not None or not (readiness or own):
        return
    if adds_up(module):
        edits.remark(ADDS_UP, name)
        return
    observed, record = module.get("observed") or {}, followed(module)
    is_whole = observed.get("scope") == MODULE_SCOPE
    had_own = counts_in(observed) if is_whole else Tally()
    had_readiness = Tally(record.get("samples") or 0, record.get("unready") or 0)
    # Only a known figure learns from readiness. Any other would just show the counts.
    if not isinstance(edits.model.modules[name].unit, Known) and (own or is_whole):
        readiness = None
    basis = _basis(edits, name, usual_replicas)
    left = observed.get("posterior") or observed.get("reliability")
    restated = not observed or ("prior" in observed and module.get("reliability") != left)
    if not (
        restated
        or (readiness and differs(had_readiness, readiness))
        or (own and (differs(had_own, own) or record.get("basis") != basis))
    ):
        return

    ops: list[Document] = []
    facts: Document = {}
    whole = observation(own or had_own, window if own else observed.get("window", window))
    whole |= {"name": name, "scope": MODULE_SCOPE}
    if readiness:
        if (
            is_whole
            and record.get("ready") is not None
            and observed.get("prior") == record["ready"]
        ):
            ops.append(_setting(name, ["observed", "prior"], record["stated"]))
        ops.append(observation(readiness, window, name=name))
        facts = {"samples": ops[-1]["trials"], "unready": ops[-1]["failures"]}
    if whole["trials"]:
        layers, more = [], {"basis": basis}
        try:
            if readiness:
                ready = edits.tried(ops).document["modules"][name]
                more |= {"stated": ready["observed"]["prior"], "ready": ready["reliability"]}
                layers.append(_setting(name, ["observed"], None))
            layers += _as_it_usually_ran(whole, module, usual_replicas)
            edits.tried(ops + layers)
            ops, facts = ops + layers, facts | more
        except InvalidError as error:
            edits.sync.warnings.append(
                f"the failures of {name} are not sent: {error.problems[0].message}"
            )
            if not (readiness and not is_whole and (restated or differs(had_readiness, readiness))):
                return
    recording = edits.remembering("modules", name, **facts)
    edits.make("update evidence on", name, [*ops, recording])


def _as_it_usually_ran(observe: Document, module: Document, usual: int | None) -> list[Document]:
    """Failures are weighed against the replicas that met them, not those added a minute ago."""
    current = module.get("current") or {}
    if not usual or current.get("replicas") in (None, usual) or current.get("options"):
        return [observe]
    then, now = (
        _setting(observe["name"], ["current", "replicas"], count)
        for count in (usual, current["replicas"])
    )
    return [then, observe, now]


def _basis(edits: Edits, name: str, usual_replicas: int | None) -> str:
    """When this changes, the same counts leave another part unexplained."""
    module = edits.model.modules[name]
    risks = {key: risk for key, risk in (module.risks or {}).items() if key != UNEXPLAINED}
    settings = (
        usual_replicas or module.current.count or module.pin.count or module.max_replicas,
        (module.current.options, module.current.unit_reliability, module.redundancy),
        (module.common_cause, module.failover),
        [edits.model.zones[zone] for zone in module.zones],
        [(key, risk.unit, risk.current, risk.pin) for key, risk in sorted(risks.items())],
    )
    return hashlib.sha256(repr(settings).encode()).hexdigest()[:12]


def _setting(name: str, keys: list[str], value: object) -> Document:
    return setting(["modules", name, *keys], value)
