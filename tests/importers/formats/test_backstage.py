import json
from pathlib import Path

import pytest

from livealloc.errors import InvalidError
from livealloc.importers.drafting.draft import draft_model
from livealloc.importers.drafting.graph import Graph
from livealloc.importers.reading import read_architecture
from livealloc.model import validate
from tests.cases import outside


def entity(kind, name, metadata=None, **spec):
    metadata = {"name": name, **(metadata or {})}
    body = {"apiVersion": "backstage.io/v1alpha1", "kind": kind, "metadata": metadata, "spec": spec}
    return f"---\n{json.dumps(body)}\n"


def needs(architecture):
    return {name: found for name, found in Graph(architecture.declared).needs.items() if found}


def test_each_relation_gives_a_dependency_whatever_its_letter_case(read):
    found = read(
        entity("Component", "Web", consumesApis=["Orders-API"], dependsOn=["Resource:Default/CDN"])
        + entity("Component", "orders", providesApis=["api:default/orders-api"])
        + entity("Component", "pricing", subcomponentOf="orders")
        + entity("Resource", "db", dependencyOf=["component:orders"])
        + entity("Resource", "cdn")
        + entity("API", "orders-api")
        + entity("Group", "team")
        + "---\n"
    )
    assert needs(found) == {"web": ["cdn", "orders"], "orders": ["db", "pricing"]}
    assert (len(found.declared), found.warnings) == (5, [])


def test_a_reference_stays_in_its_entity_s_namespace_and_kinds_do_not_collide(read):
    found = read(
        entity("Component", "pay", {"namespace": "eu"}, dependsOn=["resource:pay"]),
        entity("Component", "pay", dependsOn=[{"kind": "Resource", "name": "db"}]),
    )
    assert needs(found) == {"eu/pay": ["resource:eu/pay"], "pay": ["db"]}
    assert len(found.warnings) == 2


def test_owner_system_and_annotations_are_kept(read):
    metadata = {"annotations": {"livealloc/reliability": "99.95%", "livealloc/max-replicas": "8"}}
    web = read(entity("Component", "web", metadata, owner="front", system="shop")).declared["web"]
    assert web.labels == {"owner": "front", "system": "shop"}
    assert web.figures == {"reliability": 0.9995, "max_replicas": 8}


def test_an_api_without_a_provider_gets_a_stand_in(read):
    found = read(entity("Component", "maps", consumesApis=["maps", "geo"]))
    assert needs(found) == {"maps": ["api:maps", "geo"]}


def test_a_library_is_on_no_path(read):
    found = read(
        entity("Component", "web", dependsOn=["component:sdk"])
        + entity("Component", "sdk", type="library")
    )
    assert Graph(found.declared).programs() == {"web": ["web"]}


def test_a_location_is_followed_to_local_files_only(read, write):
    write("parts/web.yaml", entity("Component", "web"))
    targets = ["./parts/*.yaml", "./0.yaml", "https://example.com/catalog.yaml"]
    found = read(entity("Location", "all", targets=targets))
    assert list(found.declared) == ["web"]
    assert "is not fetched" in found.warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (entity("Component", "a", dependsOn=["db"]), "write component:db or resource:db"),
        (entity("Component", ""), "needs a `kind` and a `metadata.name`"),
        (entity("Location", "all", target="missing.yaml"), "no file matches"),
    ],
)
def test_a_faulty_catalog_is_refused(read, text, message):
    with pytest.raises(InvalidError, match=message):
        read(text)


SHOP = entity("Component", "shop", dependsOn=["resource:db"]) + entity("Resource", "db")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (entity("Component", "a", dependsOn=["system:pay"]), "system:pay is no module"),
        (entity("Resource", "a", dependencyOf=["api:pay"]), "api:pay is no module"),
        (entity("Component", "a", subcomponentOf="group:x"), "group:x is no module"),
        (entity("Component", "a", dependsOn=["resource:a|b"]), "cannot name a module"),
        (entity("Component", "a", consumesApis=["x" * 200]), "cannot name a module"),
        (entity("Resource", "a", consumesApis=[["its", "own"]]), "must be a single value"),
        (entity("Component", "a", dependsOn=["resource:aws/rds/x:1"]), "needs aws/rds/x:1"),
        (entity("component", "SHOP", dependsOn=["resource:x"]), "line 6: component:shop is also"),
        (entity("Component", "${{ values.name | dump }}"), "for the scaffolder"),
        (entity("Cluster", "a", dependsOn={"its": "own"}), "is unknown"),
        (entity("Location", "a", target="./missing.yaml"), "no file matches"),
        (entity("Location", "a", target="./"), "no file matches"),
        (entity("Component", "a", owner={"$text": "https://example.com/o"}), "is not fetched"),
        (entity("Component", "a", dependsOn={"$yaml": "./missing.yaml"}), "there is no file"),
        (entity("Component", "a", dependsOn={"$yaml": "./0.yaml"}), "must have one document"),
        (entity("Component", "a", type={"$env": "TYPE"}), "none of the placeholders"),
    ],
)
def test_one_odd_entity_gets_a_warning_and_the_rest_are_read(read, text, warning):
    found = read(SHOP + text)
    assert needs(found)["shop"] == ["db"]
    assert sum(warning in each for each in found.warnings) == 1
    validate(draft_model(found.declared, None))


def test_the_longest_names_that_backstage_allows_give_distinct_modules(read):
    metadata, stem = {"namespace": "n" * 63}, "x" * 62
    kinds = ("Component", "Resource")
    texts = [entity(kind, stem + end, metadata, owner="o" * 5000) for kind in kinds for end in "ab"]
    assert len(validate(draft_model(read("".join(texts)).declared, None)).modules) == 4


def test_placeholders_are_filled_from_files_where_they_are_needed(read, write):
    write("parts/needs.yml", '["resource:db"]')
    write("parts/cache.json", '"resource:cache"')
    write("parts/spec.yaml", "{owner: ops, dependsOn: ['resource:cache']}")
    write("parts/figure.txt", "99.9%\n")
    unneeded = {"$text": "https://example.com/openapi.yaml"}
    annotations = {"livealloc/reliability": {"$text": "./parts/figure.txt"}, "a/b": unneeded}
    found = read(
        entity("Component", "web", dependsOn={"$yaml": "./parts/needs.yml"})
        + entity("Component", "app", dependsOn=[{"$json": "parts/cache.json"}])
        + entity("Resource", "db", **{"$yaml": "./parts/spec.yaml"})
        + entity("Resource", "cache", {"annotations": annotations})
        + entity("API", "orders", definition=unneeded)
    )
    assert needs(found) == {"web": ["db"], "app": ["cache"], "db": ["cache"]}
    assert (found.declared["cache"].figures, found.warnings) == ({"reliability": 0.999}, [])


def test_paths_start_at_the_top_of_a_repository_and_placeholders_stay_inside_it(write):
    write("secret", "hunter2")
    write("repo/.git", "")
    write("repo/team", "front")
    owner, system = {"$text": "/team"}, {"$text": "../secret"}
    write("repo/web.yaml", entity("Component", "web", owner=owner, system=system))
    path = write("repo/deep/all.yaml", entity("Location", "all", target="/web.yaml"))
    found = read_architecture([path], environment={})
    assert found.declared["web"].labels == {"owner": "front"}
    assert "leads out of the repository" in found.warnings[0]


# As the npm package `glob` 7, which Backstage calls, answers for the same tree.
@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("./t/*.yaml", "a b"),
        ("./t/*.{yaml,yml}", "a b c"),
        ("./t/*.y?(a)ml", "a b c"),
        ("./t/@(a|c).*", "a c"),
        ("./t/!(a).yaml", "b"),
        ("./t/[^a].yaml", "b"),
        ("./t/{a..b}.yaml", "a b"),
        ("./t/*", "a b c"),
        ("./t/**/*.yaml", "a b d"),
        ("./t/.*/*.yaml", "e"),
    ],
)
def test_a_target_is_a_glob_as_in_backstage(read, write, tmp_path, pattern, names):
    for file in ("a.yaml", "b.yaml", "c.yml", "sub/d.yaml", ".old/e.yaml"):
        write(f"t/{file}", entity("Component", Path(file).stem))
    (tmp_path / "t" / "sub" / "up").symlink_to(".")
    assert " ".join(sorted(read(entity("Location", "all", target=pattern)).declared)) == names


def test_a_glob_may_match_other_files_but_a_broken_catalog_is_refused(read, write):
    write("t/shop.yaml", SHOP)
    write("t/chart.yaml", "{{ if x }}: [")
    write("t/mkdocs.yaml", "site_name: shop")
    location = entity("Location", "all", target="./t/*.yaml")
    found = read(location)
    assert (needs(found), len(found.warnings)) == ({"shop": ["db"]}, 2)
    write("t/shop.yaml", SHOP + "]")
    with pytest.raises(InvalidError, match="not valid YAML"):
        read(location)


def test_public_catalogs_are_read():
    names = ("backstage-demo", "backstage-harness-demo")
    paths = [outside(f"data/architectures/{name}.catalog-info.yaml") for name in names]
    assert needs(read_architecture(paths, environment={})) == {
        "backstage-demo": ["demo-graphql"],
        "my-new-service": ["artists-db"],
    }
