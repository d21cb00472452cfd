"""The command line. Each file in `commands/` is one command, named after it."""

import importlib
import pkgutil
import sys
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from livealloc.cli import commands
from livealloc.cli.streams import exit_with, guarded_output
from livealloc.collector import collect_seldom
from livealloc.errors import LiveallocError

# Every command, as `--help` groups and orders them.
TASKS = {
    "Describe a system": "import fit check schema",
    "Plan": "solve explain export apportion compare",
    "Keep a system live": "push pull whatif change report follow revert delete",
    "Look at live systems": "list watch history diff",
    "Run the service": "serve backup copy-store",
}


def _without_flag_types(params: list[Any]) -> list[Any]:
    """Typer's help would show `<bool>` after a flag, as if it took a value."""
    for param in params:
        if getattr(param, "is_flag", False):
            param.metavar = " "
    return params


class _Group(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_flag_types(super().get_params(ctx))


class _Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_flag_types(super().get_params(ctx))


def build_app(only: str | None = None) -> typer.Typer:
    """The application; with `only`, just that command is imported, so that it starts quickly."""
    app = typer.Typer(
        cls=_Group, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False
    )
    app.callback()(_root)
    modules = {
        found.name.rstrip("_").replace("_", "-"): found.name
        for found in pkgutil.iter_modules(commands.__path__)
    }
    tasks = {name: task for task, names in TASKS.items() for name in names.split()}
    for name in [only] if only in modules else tasks:
        module = importlib.import_module(f"{commands.__name__}.{modules[name]}")
        app.command(name, cls=_Command, rich_help_panel=tasks[name])(module.command)
    return app


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"livealloc {version('livealloc')}")
        raise typer.Exit


def _root(
    version: bool = typer.Option(
        False, "--version", callback=_print_version, is_eager=True, help="Print the version."
    ),
) -> None:
    """Keep a system's reliability allocation current as its architecture changes."""


def main() -> None:
    collect_seldom()
    try:
        with guarded_output():
            build_app(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="livealloc")
    except LiveallocError as error:
        exit_with(error.exit_status, error)
