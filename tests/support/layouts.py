"""What the docs say an allocation in columns is, worked out from the one in rows."""


def _columns(modules):
    rows = modules.values()
    columns = {field: [row.get(field) for row in rows] for one in rows for field in one}
    uses = {name: [row["uses"].get(name) for row in rows] for one in rows for name in one["uses"]}
    return columns | {"name": list(modules), "uses": uses}


def _plan(plan):
    return plan | {"modules": _columns(plan["modules"])} if "modules" in plan else plan


def in_columns(rows):
    columns = rows | {"plan": _plan(rows["plan"]), "front": list(map(_plan, rows["front"]))}
    return {key: value for key, value in columns.items() if key != "weights" or rows["final"]}
