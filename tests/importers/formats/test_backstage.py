import json

import pytest

from livealloc.errors import InvalidError
from livealloc.importers.drafting.graph import Graph
from livealloc.importers.reading import read_architecture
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
        (entity("Component", "a", dependsOn=["group:x"]), "is a group"),
        (entity("Component", "a") + entity("component", "A"), "line 4: component:a is also in"),
        (entity("Component", ""), "needs a `kind` and a `metadata.name`"),
        (entity("Location", "all", target="missing.yaml"), "no file matches"),
    ],
)
def test_a_faulty_catalog_is_refused(read, text, message):
    with pytest.raises(InvalidError, match=message):
        read(text)


def test_public_catalogs_are_read():
    names = ("backstage-demo", "backstage-harness-demo")
    paths = [outside(f"data/architectures/{name}.catalog-info.yaml") for name in names]
    assert needs(read_architecture(paths, environment={})) == {
        "backstage-demo": ["demo-graphql"],
        "my-new-service": ["artists-db"],
    }
