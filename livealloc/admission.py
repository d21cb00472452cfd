"""The checks of a model that need more than its document. Run them before storing it."""

from operator import attrgetter

from livealloc.errors import TooLargeError
from livealloc.kinds.lifetimes.weibull import MOST_SHAPES, Weibull
from livealloc.kinds.options import Options
from livealloc.kinds.redundancy.standby import Standby
from livealloc.model.spec import Model, changed_parts
from livealloc.problem.structure.building import MAX_STEPS
from livealloc.problem.structure.diagram import TooTangledError
from livealloc.problem.structure.reduction import reduce_block
from livealloc.problem.structure.trees import size_of
from livealloc.problem.zones import count_states
from livealloc.weights import check_conflicts

# A system is scored in each state of its zones. This many numbers in all take about a tenth of a
# second, which is as long as one step of a search should.
_MOST_SCORED = 2_000_000


def admit(model: Model, previous: Model | None = None) -> None:
    """Refuse a model that cannot be weighed or scored exactly. `previous` was admitted."""
    check_conflicts(model, previous)
    if model.mission:
        _check_convolutions(model)
    if (states := _states(model)) > 1:
        listed = sum(map(len, map(attrgetter("children"), model.programs.values())))
        risks = sum(map(len, filter(None, map(attrgetter("risks"), model.modules.values()))))
        _check_scoring("zones", states, max(listed, len(model.modules)) + risks)
        if previous and states > _states(previous):
            previous = None
    before = previous.programs if previous else {}
    changed = {
        f"programs.{name}": program.block
        for name, program in changed_parts(model.programs, before).items()
    }
    if model.structure is not None and not (previous and previous.structure is model.structure):
        changed["structure"] = model.structure
    for place, block in changed.items():
        try:
            tree = reduce_block(block)
        except TooTangledError:
            raise TooLargeError(
                f"{place}: too tangled to score exactly: its decision diagram takes more than "
                f"{MAX_STEPS:,} steps to build. Share fewer modules between its branches, or "
                "describe a large `at_least` of like modules as one module with `replicas` and "
                "`need`."
            ) from None
        if states > 1:
            _check_scoring(place, states, size_of(tree))


def _check_convolutions(model: Model) -> None:
    schemes = list(map(attrgetter("redundancy"), model.modules.values()))
    for unit in map(attrgetter("unit"), model.modules.values()):
        schemes += (
            [one.redundancy for one in unit.kinds.values()] if isinstance(unit, Options) else ()
        )
    lifetimes = (scheme.lifetime for scheme in schemes if isinstance(scheme, Standby))
    if len(shapes := {one.shape for one in lifetimes if isinstance(one, Weibull)}) > MOST_SHAPES:
        raise TooLargeError(
            f"modules: standby with {len(shapes):,} different Weibull shapes; the limit is "
            f"{MOST_SHAPES}. Round the shapes to fewer digits."
        )


def _states(model: Model) -> int:
    if not model.zones:
        return 1
    return count_states(model.zones, set(map(attrgetter("zones"), model.modules.values())))


def _check_scoring(place: str, states: int, size: int) -> None:
    if states * size > _MOST_SCORED:
        raise TooLargeError(
            f"{place}: scoring {size:,} parts in each of {states} states of the zones takes "
            f"{states * size:,} steps; the limit is {_MOST_SCORED:,}. Spread more of the modules "
            "over the same zones, which leaves fewer states to tell apart."
        )
