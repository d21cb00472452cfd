"""Command lines for the files of the fixture `inputs`, each with a pattern that it must print."""

import json
import re

from tests.support.programs import assert_passes
from tests.support.server import clean_environment

# Four of web and two of db give (1 - 0.05^4)(1 - 0.01^2).
BEST = r"0\.99989375"
OFFLINE = [
    ("--help", "copy-store"),
    ("solve web.yaml --json --html report.html", BEST),
    ("explain web.yaml --json", "cost"),
    ("import compose.yaml all.yaml traces.json table.xlsx", "(?s)(?=.*portal)(?=.*cart).*queue"),
    ("import tree.xml", "valve"),
    ("export web.yaml --format csv", r"web,0\.99999375"),
    ("fit log.csv --json", "faults"),
]

# Runs each line in one process, as starting takes longer than most of them do.
_EACH = """
import json, sys
from livealloc.cli import main
for line in json.loads(sys.argv[1]):
    sys.argv[1:] = line.split()
    try:
        main()
    except SystemExit as ending:
        print(f"\\0{ending.code or 0}\\0", flush=True)
"""


def assert_prints(commands, python, folder, prelude="", status=0, **variables):
    lines = json.dumps([line for line, _ in commands])
    code = f"{prelude}\nimport sys; sys.stderr = sys.stdout\n{_EACH}"
    ran = assert_passes(python, "-c", code, lines, cwd=folder, env=clean_environment(**variables))
    parts = ran.stdout.split("\0")
    for (line, pattern), printed, ending in zip(commands, parts[:-1:2], parts[1::2], strict=True):
        assert int(ending) == status, f"{line}\n{printed}"
        assert re.search(pattern, printed), f"{line}\n{printed}"
