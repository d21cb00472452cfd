"""A file that a user gives as a model. If it is one to import instead, the error says so."""

import re
from functools import partial
from pathlib import Path

from livealloc.errors import InvalidError
from livealloc.model import read_model

_HAS_MODULES = re.compile(r"""(?m)^modules[ \t]*:|["']modules["'][ \t]*:|^\[modules""")


def _refuse_importable(path: Path, text: str) -> None:
    if _HAS_MODULES.search(text):
        return
    # Imported late: a sound model is read without loading any importer.
    from livealloc.importers.registry import IMPORTERS

    for importer in IMPORTERS:
        signed = importer.signature and importer.signature.search(text)
        if signed or path.suffix.lower() in importer.suffixes:
            raise InvalidError(
                f"this is {importer.one_file}, not a model;"
                " make one from it with `livealloc import FILE > model.yaml`"
            )


read_model_file = partial(read_model, refuse_other_formats=_refuse_importable)
