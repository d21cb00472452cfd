from livealloc.cli.arguments.ops import Encoding, OpsFile, Remove, Rename, Set, Unset, gather_ops
from livealloc.cli.remote.connection import (
    DEFAULT_URL,
    Author,
    Expect,
    Key,
    Note,
    Url,
    author_or_user,
    run,
)
from livealloc.cli.remote.outcome import AsJson, System, Wait, report_write
from livealloc.client import Client


def command(
    system: System,
    file: OpsFile = None,
    rename: Rename = None,
    set_: Set = None,
    unset: Unset = None,
    remove: Remove = None,
    expect: Expect = None,
    key: Key = None,
    wait: Wait = False,
    as_json: AsJson = False,
    author: Author = None,
    note: Note = None,
    encoding: Encoding = None,
    url: Url = DEFAULT_URL,
) -> None:
    """Change a live system. The ops and flags make one revision, or none."""
    ops = gather_ops(file, encoding, rename=rename, set_=set_, unset=unset, remove=remove)

    async def change(client: Client) -> None:
        revision = await client.change(
            system, ops, expect=expect, key=key, author=author_or_user(author), note=note
        )
        await report_write(client, system, revision, wait=wait, as_json=as_json)

    run(url, change)
