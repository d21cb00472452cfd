from pathlib import Path
from typing import Annotated

import typer

from livealloc.cli.arguments.ops import Encoding
from livealloc.cli.output import emit, tell
from livealloc.display.figures import counted
from livealloc.display.text import listed, plain
from livealloc.importers.model_file import read_model_file


def command(
    file: Annotated[Path, typer.Argument(help="A model in YAML, JSON or TOML.")],
    encoding: Encoding = None,
) -> None:
    """Check a model, and list everything that is wrong with it."""
    # Imported late: `--help` loads every command, and this brings in the numerics.
    from livealloc.admission import admit

    model = read_model_file(file, encoding=encoding, admit=admit)
    for warning in model.warnings:
        tell(f"{file}: warning: {warning}")
    if model.share_cap is None and model.programs:
        tell(f"{file}: note: module weights are only reported; set share_cap to let them cap costs")
    counts = {
        "module": len(model.modules),
        "risk": sum(len(module.risks or ()) for module in model.modules.values()),
        "zone": len(model.zones),
        "program": len(model.programs),
    }
    sizes = (counted(count, noun) for noun, count in counts.items() if count)
    emit(plain(f"{file}: valid, with {listed(sizes, ' and ')}"))
