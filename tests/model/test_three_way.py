from livealloc.model.editing.three_way import merge

BASE = {"faults": 50, "rate": 0.01, "spent": 100}
REFITTED = {"faults": 60, "rate": 0.008, "spent": 140}


def merged(edit):
    return merge({"testing": BASE}, {"testing": BASE | edit}, {"testing": REFITTED})


def test_an_edited_curve_is_kept_whole_and_other_edits_keep_the_refit():
    assert merged({"faults": 200}) == ({"testing": BASE | {"faults": 200}}, [("testing", "faults")])
    assert merged({"max_hours": 9}) == ({"testing": REFITTED | {"max_hours": 9}}, [])
