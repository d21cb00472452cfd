import pytest

from livealloc.errors import InvalidError
from livealloc.importers.drafting.draft import draft_model
from livealloc.importers.reading import read_architecture
from livealloc.model import validate


def test_every_kind_of_figure_reaches_the_model(read):
    table = """
        Service,Availability,MTBF,MTTR,Faults,Rate,Replicas,Max replicas,Need,Cost,uses.ram,Depends on,Team
        web,99.9%,,,,,2,6,,3,512,"db, 支付",Front
        db,,1000,2,,,3,3,2,10,,,
        支付,-,,,60,0.01,,,,,,,
    """  # noqa: E501
    model = draft_model(read(table, suffix="csv").declared, None)
    validate(model)
    web, db, pay = model["modules"].values()
    assert (web["reliability"], web["replicas"]) == (0.999, {"min": 2, "max": 6})
    assert (web["uses"], web["labels"]) == ({"cost": 3, "ram": 512}, {"owner": "Front"})
    assert (db["reliability"], db["replicas"], db["need"]) == ({"mtbf": 1000, "mttr": 2}, 3, 2)
    assert pay["testing"] == {"faults": 60, "rate": 0.01, "max_hours": 500}
    assert model["programs"] == {"web": {"modules": ["web", "db", "支付"]}}


def test_a_heading_can_say_that_its_numbers_are_percentages(read):
    found = read("name;Reliability (%)\nweb;99,95\n", suffix="csv")
    assert found.declared["web"].figures == {"reliability": 0.9995}


def test_letter_case_and_a_currency_sign_do_not_matter(read):
    found = read('name,cost,depends_on\nweb,"$1,250.50",DB\ndb,$3,\n', suffix="csv")
    assert found.declared["web"].record() == {
        "name": "web",
        "needs": ["db"],
        "figures": {"cost": 1250.5},
    }


def test_an_unknown_column_is_pointed_out(read):
    (warning,) = read("name,relaibility\nweb,0.9\n", suffix="csv").warnings
    assert "did you mean 'reliability'" in warning


def test_a_table_gives_figures_to_the_services_of_a_compose_file(write):
    table = write("figures.csv", "name,mtbf,mttr\ndb,100,1\n")
    compose = "services: {web: {depends_on: [db]}, db: {labels: [livealloc.reliability=0.9]}}"
    found = read_architecture([table, write("compose.yaml", compose)], environment={})
    assert found.declared["db"].figures == {"mtbf": 100, "mttr": 1}
    assert found.declared["web"].needs == {"db"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,reliability\nweb,99.9\n", "line 2: reliability: .*write 99.9%"),
        ("name,reliability %\nweb,0.9\n", "a share or a percentage"),
        ("name,cost\nweb,1\nweb,2\n", "line 3: name: 'web' is also on line 2"),
        ("name,cost\n,1\n", "line 2: name: '' cannot name a module"),
        ("name,cost\nweb,$1\ndb,2 €\n", "use one currency"),
        ("name,cost\nWeb,1\nweb,2\n", "also on line 2"),
        ("name,cost\nweb,-1\n", "cannot be negative"),
        ("name,replicas\nweb,1.5\n", "not a whole number"),
        ("name,mttr\nweb,100\n", "needs mtbf beside it"),
        ("name,reliability,mtbf,mttr\nweb,0.9,1,1\n", "cannot stand beside reliability"),
        ("name,replicas,max_replicas\nweb,3,2\n", "is below replicas"),
    ],
)
def test_a_bad_figure_is_refused_at_its_cell(read, text, message):
    with pytest.raises(InvalidError, match=message):
        read(text, suffix="csv")
