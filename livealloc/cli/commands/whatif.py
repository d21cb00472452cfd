from livealloc.cli.arguments.ops import Encoding, OpsFile, Remove, Rename, Set, Unset, gather_ops
from livealloc.cli.output import emit, emit_json
from livealloc.cli.remote.connection import DEFAULT_URL, Url, run
from livealloc.cli.remote.outcome import AsJson, System, exit_if_infeasible
from livealloc.cli.render.difference import render_difference


def command(
    system: System,
    file: OpsFile = None,
    rename: Rename = None,
    set_: Set = None,
    unset: Unset = None,
    remove: Remove = None,
    as_json: AsJson = False,
    encoding: Encoding = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Show what a change would do, and store nothing. Exits 1 if a limit would be missed."""
    ops = gather_ops(file, encoding, rename=rename, set_=set_, unset=unset, remove=remove)
    allocation = run(url, lambda client: client.whatif(system, ops))
    if as_json:
        emit_json(allocation)
    else:
        emit(render_difference(allocation))
    exit_if_infeasible(allocation)
