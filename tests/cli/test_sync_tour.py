"""The files and commands of the tour of sync, on the OpenTelemetry demo."""

import re
import shlex
import shutil
from pathlib import Path

from tests.cases import outside
from tests.cli.in_process import livealloc
from tests.docs.pages import blocks
from tests.support.server import Server

PAGES = ["docs/sync.md"]


def test_the_guide_goes_as_it_says(tmp_path, monkeypatch):
    shutil.copy(outside("data/architectures/otel-demo.compose.yaml"), tmp_path / "compose.yaml")
    monkeypatch.chdir(tmp_path)
    for block in blocks("yaml", pages=PAGES):
        if block.saved_as:
            Path(block.saved_as).write_text(block.text)
    commands = "".join(block.text for block in blocks("sh", pages=PAGES))
    with Server(tmp_path / "service") as server:
        monkeypatch.setenv("LIVEALLOC_URL", server.url)
        for line in re.findall(r"^livealloc (.*)", commands, re.MULTILINE):
            command, _, output = line.partition(" > ")
            if "--dry-run" in command:
                assert livealloc(*shlex.split(command)).status == 1
                tax = Path("tax.yaml")
                tax.write_text(tax.read_text().replace("max_replicas: 1", "max_replicas: 3"))
            ran = livealloc(*shlex.split(command))
            assert ran.status == 0, ran
            if output:
                Path(output).write_text(ran.out)
    assert "| tax " in ran.out
    assert re.search(r"\| cost .*\| 50 ", ran.out)
