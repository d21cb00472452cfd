from livealloc.cli.render.revisions import describe, model_edits


def test_a_change_is_described_in_one_short_line():
    ops = [
        {"op": "patch", "patch": {"budgets": {"cost": 9}, "target": None}},
        {"op": "rename_module", "name": "a", "to": "b"},
        {"op": "remove_module", "name": "c"},
    ]
    assert describe({"kind": "change", "ops": ops}) == (
        "budgets.cost = 9; unset target; rename a to b; and 1 more edit"
    )


def test_edits_name_the_deepest_place_that_differs():
    assert list(model_edits({"a": {"b": 1, "c": 2}, "d": 3}, {"a": {"b": 1, "c": 4}, "e": 5})) == [
        {"path": ["a", "c"], "before": 2, "after": 4},
        {"path": ["d"], "before": 3},
        {"path": ["e"], "after": 5},
    ]
