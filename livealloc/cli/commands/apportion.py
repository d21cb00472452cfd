import math
from pathlib import Path
from typing import Annotated, Literal

import typer

from livealloc.cli.arguments.ops import Encoding
from livealloc.cli.output import emit, emit_json, tell
from livealloc.errors import InvalidError
from livealloc.importers.model_file import read_model_file
from livealloc.model.validation.document import NOTHING_TO_SAVE


def command(
    file: Annotated[Path, typer.Argument(help="A model in YAML, JSON or TOML.")],
    method: Annotated[
        Literal["equal", "arinc", "agree", "feasibility"],
        typer.Option(help="The rule to split by."),
    ],
    as_json: Annotated[bool, typer.Option("--json", help="Print the split as JSON.")] = False,
    encoding: Encoding = None,
) -> None:
    """Split the target over the modules of a series by a handbook rule."""
    # Imported late: `--help` loads every command, and these bring in the numerics.
    from livealloc.admission import admit
    from livealloc.apportionment.costs import price
    from livealloc.apportionment.rules import apportion
    from livealloc.cli.render.apportionment import render_split

    model = read_model_file(file, encoding=encoding, admit=admit)
    try:
        split = apportion(model, method)
    except InvalidError as error:
        raise InvalidError(error.problems, str(file)) from None
    doubts = [each for each in model.warnings if each.message != NOTHING_TO_SAVE]
    for warning in (*doubts, *split.warnings):
        tell(f"{file}: warning: {warning}")
    cost = price(model, split)
    if not as_json:
        emit(render_split(model, split, cost))
        return
    modules = {
        name: {
            "reliability": math.exp(-share.cumulative_hazard),
            "failure_rate": share.failure_rate,
        }
        for name, share in split.shares.items()
    }
    emit_json({"modules": modules} | ({"cost": cost} if cost else {}))
