"""What `import` says of the targets that it has read."""

from livealloc.errors import LiveallocError
from livealloc.model import Document, validate

_MOST_TOLD = 20


def support_warnings(model: Document) -> list[str]:
    # Imported late: no other import needs numerics.
    from livealloc.explain.slo.support import unsupported_targets

    try:
        found = list(unsupported_targets(validate(model)))
    except LiveallocError as error:
        return [f"the targets could not be checked: {error}"]
    rest = len(found) - _MOST_TOLD
    return found[:_MOST_TOLD] + [f"and {rest} more warnings about targets"] * (rest > 0)
