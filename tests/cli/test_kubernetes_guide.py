"""The guide's own files and commands, on Online Boutique."""

import re
import shutil
from pathlib import Path

from tests.cases import outside
from tests.cli.in_process import livealloc
from tests.docs.pages import ROOT, blocks, words
from tests.support.manifests import check_schema, kustomize, run_kustomize
from tests.support.programs import assert_passes, program

PAGE = "docs/guide-cluster.md"
GUIDE = (ROOT / PAGE).read_text()


def run(line):
    command, _, output = line.partition(" > ")
    name, *arguments = words(command)
    if name == "kubectl":
        text = run_kustomize(arguments[1]).stdout
    else:
        ran = livealloc(*arguments)
        assert ran.status == 0, ran
        text = ran.out
    assert text
    if output:
        Path(output).write_text(text)


def set_the_target(model):
    objectives, target = re.findall(r"(?m)^ *((?:objectives|target): .*)", GUIDE)
    text = re.sub(r"(?m)^budgets: .*", objectives, model.read_text())
    model.write_text(text.replace("\n  frontend:\n", f"\n  frontend:\n    {target}\n", 1))


def test_the_guide_goes_as_it_says(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("base").mkdir()
    shutil.copy(outside("data/kubernetes/online-boutique.yaml"), "base/boutique.yaml")
    for block in blocks("yaml", "csv", "sh", pages=[PAGE]):
        if block.saved_as:
            Path(block.saved_as).write_text(block.text)
        else:
            for line in block.text.splitlines():
                if line.startswith("livealloc solve"):
                    set_the_target(Path("shop.yaml"))
                run(line)
    before, after = kustomize("base"), kustomize("overlay")
    changed = [each for key, each in after.items() if each != before.get(key)]
    assert [each["spec"].get("replicas") for each in changed] == [2] * 8 + [None] * 8
    for each in changed[:8]:
        assert each["spec"]["template"]["spec"]["topologySpreadConstraints"]
    for each in after.values():
        check_schema(each)
    watched = set(re.findall(r"slo_name: (\w[\w-]*)", Path("shop.rules.yml").read_text()))
    assert watched >= {"redis-cart", *(each["metadata"]["name"] for each in changed[:8])}
    assert_passes(program("promtool"), "check", "rules", "shop.rules.yml")
