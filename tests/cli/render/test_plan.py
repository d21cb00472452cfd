from livealloc.cli.render.plan import MOST_MODULES, render_plan


def allocation(replicas):
    modules = {
        name: {"reliability": 1 - 0.1**count, "unit_reliability": 0.9, "replicas": count}
        for name, count in replicas.items()
    }
    plan = {"reliability": 0.999, "unreliability": 0.001, "uses": {}, "modules": modules}
    return {"system": "shop", "status": "feasible", "plan": plan}


def test_a_huge_plan_fits_a_screen_with_moved_and_weak_modules_first():
    replicas = {f"m{index}": 3 for index in range(10_000)} | {"m5000": 1}
    before, after = allocation(replicas | {"gone": 1}), allocation(replicas | {"m9999": 4})

    lines = render_plan(after, previous=before).splitlines()

    assert len(lines) < MOST_MODULES + 12
    rows = [line for line in lines if line[1:2].isdigit()]
    assert rows[0].startswith("m9999") and rows[0].endswith("was 3 x 90%")
    assert rows[1].startswith("m5000")
    assert "Removed: gone" in lines
    assert len(render_plan(after, whole=True).splitlines()) > 10_000
