"""Which of a folder's Compose files make up its project."""

from collections.abc import Sequence
from pathlib import Path

# Each in Compose's order of preference.
_BASES = ("compose.yaml", "compose.yml", "docker-compose.yml", "docker-compose.yaml")
_OVERRIDES = tuple(
    f"{stem}.override.{suffix}"
    for stem in ("compose", "docker-compose")
    for suffix in ("yml", "yaml")
)


def project_files(files: Sequence[Path]) -> list[Path]:
    """The base and its override, of each outermost folder that has a base. With none, all."""
    present = set(files)
    homes = {file.parent for file in files if file.name in _BASES}
    chosen = []
    for home in sorted(home for home in homes if homes.isdisjoint(home.parents)):
        for names in (_BASES, _OVERRIDES):
            chosen += [home / name for name in names if home / name in present][:1]
    return chosen or list(files)
