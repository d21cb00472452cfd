"""The guide's own files and commands, on Online Boutique."""

import re
import shutil
from pathlib import Path

from tests.cases import outside
from tests.cli.in_process import livealloc
from tests.docs.pages import ROOT, blocks, words
from tests.support.manifests import check_schema, kustomize, run_kustomize

PAGE = "docs/kubernetes.md"
GUIDE_LINES = (ROOT / PAGE).read_text().partition("## What is imported")[0].count("\n")


def run(line):
    command, _, output = line.partition(" > ")
    program, *arguments = words(command)
    if program == "kubectl":
        text = run_kustomize(arguments[1]).stdout
    else:
        ran = livealloc(*arguments)
        assert ran.status == 0, ran
        text = ran.out
    assert text
    if output:
        Path(output).write_text(text)


def test_the_guide_goes_as_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("base").mkdir()
    shutil.copy(outside("data/kubernetes/online-boutique.yaml"), "base/boutique.yaml")
    for block in blocks("yaml", "csv", "sh", pages=[PAGE]):
        if block.saved_as:
            Path(block.saved_as).write_text(block.text)
        elif block.language == "yaml":
            model = Path("shop.yaml")
            model.write_text(re.sub(r"(?m)^budgets: .*\n", block.text, model.read_text()))
        elif block.line < GUIDE_LINES:
            for line in block.text.splitlines():
                run(line)
    before, after = kustomize("base"), kustomize("overlay")
    changed = [each for key, each in after.items() if each != before.get(key)]
    assert [each["spec"].get("replicas") for each in changed] == [2] * 8 + [None] * 8
    for each in changed[:8]:
        assert each["spec"]["template"]["spec"]["topologySpreadConstraints"]
    for each in after.values():
        check_schema(each)
