"""The manual's examples do what it says. tests/cli runs the cluster guide and the sync tour."""

import ast
import asyncio
import re
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest

from livealloc import solve
from livealloc.client import Client
from livealloc.model import apply_change, parse_document, validate
from tests.cli.in_process import livealloc
from tests.docs.pages import ROOT, blocks, words
from tests.support.server import Server

# The first keys of examples that are neither part of a model nor a change.
OTHER_DOCUMENTS = {
    "services",
    "on",
    "include",
    "system",
    "code",
    "jsonrpc",
    "name",
    "default",
    "resources",
}
KNOWN = {"reliability": 0.99, "uses": {"cost": 1}}
TESTED = {"testing": {"faults": 20, "rate": 0.01, "max_hours": 500}}


def parsed(block):
    return parse_document(block.text.encode(), block.language)


def is_a_change(document):
    return isinstance(document, list) or "op" in document


OURS = [
    block
    for block in blocks("yaml", "json", "toml")
    if is_a_change(parsed(block)) or next(iter(parsed(block))) not in OTHER_DOCUMENTS
]


def completed(part):
    """A model around an example that shows only some keys, with the names that it mentions."""
    if "modules" in part and "programs" in part:
        return part
    if "uses" in part:
        return {"modules": {"web": {"reliability": {"min": 0.9, "max": 0.999}, **part}}}
    programs = part.get("programs") or {
        name: {"modules": ["web"]}
        for function in part.get("functions", {}).values()
        for name in function["programs"]
    }
    names = [name for program in programs.values() for name in program["modules"]] or ["web"]
    around = {"modules": dict.fromkeys(names, KNOWN)} | ({"programs": programs} if programs else {})
    return around | part


@pytest.mark.parametrize("block", [one for one in OURS if not is_a_change(parsed(one))], ids=str)
def test_a_model_is_valid_and_solves(block):
    model = validate(completed(parsed(block)))
    assert model.warnings == ()
    assert solve(model.document, generations=3)["plan"]["modules"].keys() == model.modules.keys()


@pytest.mark.parametrize("block", [one for one in OURS if is_a_change(parsed(one))], ids=str)
def test_a_change_applies(block):
    ops = parsed(block)
    model = validate({"modules": {"db": KNOWN, "gateway": KNOWN, "ledger": TESTED}})
    changed = apply_change(model, ops if isinstance(ops, list) else [ops]).model
    assert changed.document != model.document


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def save_files_of(page):
    for block in blocks("yaml", "csv", pages=[page]):
        if block.saved_as:
            Path(block.saved_as).write_text(block.text)


@pytest.mark.parametrize("block", [x for x in blocks("csv") if "failures" not in x.text], ids=str)
def test_a_table_imports(block, folder):
    Path("table.csv").write_text(block.text)
    modules = livealloc("import", "table.csv", "--json").json["modules"]
    rows = [row.partition(",")[0] for row in block.text.splitlines()[1:]]
    assert list(modules)[: len(rows)] == rows
    assert all(name in block.text for name in modules)


@pytest.mark.parametrize("block", blocks("console"), ids=str)
def test_a_transcript_is_what_the_commands_print(block, folder):
    save_files_of(block.page)
    transcript = ""
    for line in re.findall(r"(?m)^\$ (.*)", block.text):
        transcript += f"$ {line}\n"
        if line.startswith("livealloc "):
            transcript += livealloc(*words(line)[1:]).out
        else:
            transcript += subprocess.check_output(line, shell=True, text=True)
    assert transcript == block.text


def follow_the_guide(page, folder, monkeypatch):
    """Runs its commands from top to bottom, and gives what each of livealloc's printed."""
    save_files_of(page)
    printed = []
    with ExitStack() as stack:
        for line in "".join(block.text for block in blocks("sh", pages=[page])).splitlines():
            program, *arguments = words(line)
            if program == "make":
                assert re.search(f"(?m)^{arguments[0]}:", (ROOT / "Makefile").read_text())
            elif program == "echo":
                subprocess.check_call(line, shell=True)
            elif program != "livealloc":
                assert "pip install ." in line
            elif arguments[0] == "serve":
                server = stack.enter_context(Server(folder, *arguments[1:]))
                monkeypatch.setenv("LIVEALLOC_URL", server.url)
            else:
                *command, sign, file = arguments
                ran = livealloc(*(command if sign == ">" else arguments))
                assert ran.status == 0 and ran.out, (line, ran)
                printed.append(ran.out)
                if sign == ">":
                    Path(file).write_text(ran.out)
    return printed


def test_the_readme_leads_from_a_compose_file_to_a_live_plan(folder, monkeypatch):
    follow_the_guide("README.md", folder, monkeypatch)
    assert livealloc("solve", "shop.yaml", "--json").json["plan"]["modules"].keys() == {
        *("web", "api", "db")
    }


def test_a_parts_list_leads_to_a_plan_and_to_the_split_shown(folder, monkeypatch):
    printed = follow_the_guide(page := "docs/guide-parts.md", folder, monkeypatch)
    assert printed[-1:] == [block.text for block in blocks("text", pages=[page])]


def test_a_defect_log_leads_to_the_hours_stated(folder, monkeypatch):
    follow_the_guide(page := "docs/guide-testing.md", folder, monkeypatch)
    modules = livealloc("solve", "release.yaml", "--json").json["plan"]["modules"]
    hours = " and ".join(f"{one['hours']:.0f} for `{name}`" for name, one in modules.items())
    assert hours in (ROOT / page).read_text("utf-8")


def test_the_model_of_services_has_the_plan_stated():
    (block,) = (one for one in blocks("yaml", pages=["docs/model.md"]) if "etcd" in one.text)
    modules = solve(parsed(block))["plan"]["modules"]
    stated = re.findall(r"(\d) of `(\w+)`", (ROOT / block.page).read_text("utf-8"))
    assert [str(modules[name]["replicas"]) for _, name in stated] == ["5", "3", "2"]
    assert [count for count, _ in stated] == ["5", "3", "2"]


class EnoughError(Exception):
    """Ends an example that would follow a stream for ever."""


async def follow(block):
    """Run a fragment that reads a stream, making changes until it has handled an item."""

    def handle(*item):
        raise EnoughError(item)

    async with Client() as client:
        code = compile(block.text, str(block), "exec", ast.PyCF_ALLOW_TOP_LEVEL_AWAIT)
        names = {"client": client, "deploy": handle, "print": handle}
        reading = asyncio.ensure_future(eval(code, names))
        while not (await asyncio.wait([reading], timeout=0.2))[0]:
            await client.change("billing", [{"op": "patch", "patch": {"budgets": {"cost": 20}}}])
        with pytest.raises(EnoughError):
            reading.result()


def test_the_python_examples_run(folder, monkeypatch, capsys):
    with Server(folder) as server:
        monkeypatch.setenv("LIVEALLOC_URL", server.url)
        for block in blocks("python"):
            if "import " in block.text:
                exec(compile(block.text, str(block), "exec"), {})
            else:
                asyncio.run(follow(block))
    assert re.fullmatch(r"optimal 0\.99994\d+\n4\n", capsys.readouterr().out)
