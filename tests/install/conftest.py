"""Inputs for commands that between them reach every dependency."""

import openpyxl
import pytest

from tests.support.traces import otlp_text, visit

FILES = {
    "web.yaml": """\
budgets: {cost: 20}\t# a tab
modules:
  web: {reliability: 0.95, replicas: {min: 1, max: 5}, uses: {cost: 2}}
  db:  {reliability: 0.99, replicas: {min: 1, max: 3}, uses: {cost: 6}}
""",
    "compose.yaml": "services: {web: {depends_on: [db]}, db: {}}",
    "all.yaml": """\
apiVersion: backstage.io/v1alpha1
kind: Location
metadata: {name: all}
spec: {target: './{portal,other}.y?(a)ml'}
""",
    "portal.yml": "apiVersion: backstage.io/v1alpha1\nkind: Component\nmetadata: {name: portal}",
    "traces.json": otlp_text(visit("front", visit("cart"))),
    "tree.xml": """\
<opsa-mef><define-fault-tree name="t">
<define-gate name="top"><or><basic-event name="pump"/><basic-event name="valve"/></or></define-gate>
<define-basic-event name="pump"><float value="0.1"/></define-basic-event>
<define-basic-event name="valve"><float value="0.2"/></define-basic-event>
</define-fault-tree></opsa-mef>""",
    "log.csv": "hours,failures\n" + "".join(f"40,{n}\n" for n in (30, 21, 16, 9, 7, 4, 3, 1)),
}


@pytest.fixture
def inputs(tmp_path, write):
    for name, text in FILES.items():
        write(name, text)
    book = openpyxl.Workbook()
    book.active.append(["module", "reliability"])
    book.active.append(["queue", 0.99])
    book.save(tmp_path / "table.xlsx")
    return tmp_path
