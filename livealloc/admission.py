"""The checks of a model that need more than its document. Run them before storing it."""

from livealloc.errors import TooLargeError
from livealloc.model.spec import Model, changed_parts
from livealloc.problem.structure.diagram import MAX_STEPS, TooTangledError
from livealloc.problem.structure.trees import reduce_block
from livealloc.weights import check_conflicts


def admit(model: Model, previous: Model | None = None) -> None:
    """Refuse a model that cannot be weighed or scored exactly. `previous` was admitted."""
    check_conflicts(model, previous)
    before = previous.programs if previous else {}
    changed = {
        f"programs.{name}": program.block
        for name, program in changed_parts(model.programs, before).items()
    }
    if model.structure is not None and not (previous and previous.structure is model.structure):
        changed["structure"] = model.structure
    for place, block in changed.items():
        try:
            reduce_block(block)
        except TooTangledError:
            raise TooLargeError(
                f"{place}: too tangled to score exactly: its decision diagram takes more than "
                f"{MAX_STEPS:,} steps to build. Share fewer modules between its branches, or "
                "describe a large `at_least` of like modules as one module with `replicas` and "
                "`need`."
            ) from None
