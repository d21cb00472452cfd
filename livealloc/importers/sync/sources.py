"""Who declared each module of a live model, as its `sources` keys record it."""

from collections.abc import Collection, Mapping
from dataclasses import replace

from livealloc.errors import Finding, InvalidError
from livealloc.importers.architecture import Declaration, combined
from livealloc.importers.drafting.draft import UNCLAIMED
from livealloc.importers.drafting.graph import STANDS_FOR, Graph
from livealloc.model.spec import Document

# Records what was there before any source declared it: the module, or its place in a program.
BY_HAND = "(by hand)"
_LONGEST_SOURCE = 200

# Source, then the module's name in the model, which differs from the source's after a rename.
Claims = dict[str, dict[str, Declaration]]


def check_source(source: str) -> None:
    if (
        not source.isprintable()
        or not 0 < len(source.strip()) <= _LONGEST_SOURCE
        or source[0] == "("
    ):
        raise InvalidError(
            f"--source: give 1 to {_LONGEST_SOURCE} printable characters, the first not '(',"
            " such as the repository's name"
        )


def read_claims(model: Document) -> Claims:
    claims: Claims = {}
    for name, module in model["modules"].items():
        for source, record in (module.get("sources") or {}).items():
            try:
                if source != BY_HAND:
                    claims.setdefault(source, {})[name] = Declaration.from_record(record)
            except (KeyError, TypeError, ValueError, AttributeError):
                message = "was not written by `livealloc import`: remove it"
                path = ("modules", name, "sources", source)
                raise InvalidError([Finding(path, message)]) from None
    return claims


def with_source(
    claims: Claims, source: str, declared: Mapping[str, Declaration], ignored: Collection[str]
) -> Claims:
    """`claims` with all that `source` said replaced by `declared`."""
    renamed = {
        declaration.name: holder
        for other in sorted(claims, key=lambda other: (other == source, other))
        for holder, declaration in claims[other].items()
    }
    own: dict[str, Declaration] = {}
    for name, declaration in declared.items():
        holder = renamed.get(name, name)
        # The new name belongs to the source's own module of that name, if it has one.
        own[name if holder in declared or holder in own else holder] = declaration
    unclaimed = {
        holder: rest
        for holder, declaration in claims.get(UNCLAIMED, {}).items()
        if declaration.name not in ignored and (rest := _not_taken(declaration, own.get(holder)))
    }
    return claims | {UNCLAIMED: unclaimed, source: own}


def twin_of(source: str, claims: Claims, old_claims: Claims) -> str | None:
    """Where `source` is new, another that mostly declares just what it does."""
    own = claims[source]
    for other in sorted(old_claims.keys() - {UNCLAIMED}) if source not in old_claims else ():
        theirs = old_claims[other]
        alike = sum(own[name].record() == theirs[name].record() for name in own.keys() & theirs)
        if 2 * alike > max(len(own), len(theirs)):
            return other
    return None


def _not_taken(imported: Declaration, claimed: Declaration | None) -> Declaration | None:
    """A module, its traces and its targets may be taken over by different sources."""
    if claimed is None:
        return imported
    targets = {} if claimed.targets else imported.targets
    if claimed.only_targets and not imported.only_targets:
        return replace(imported, targets=targets)
    if imported.own and not claimed.own:
        traced = Declaration(imported.name, own=imported.own, journeys=imported.journeys)
        return replace(traced, targets=targets)
    return Declaration(imported.name, targets=targets, only_targets=True) if targets else None


def graph_of(claims: Claims, modules: Document) -> Graph:
    """All sources' declarations in the model's names. The order of syncs does not bear on it."""
    anywhere = {
        declaration.name: holder
        for source in sorted(claims)
        for holder, declaration in claims[source].items()
    }
    declarations = []
    for source in sorted(claims):
        own = {declaration.name: holder for holder, declaration in claims[source].items()}
        for holder, declaration in claims[source].items():
            named = declaration.needs | declaration.presumed
            held = {name: own.get(name) or anywhere.get(name, name) for name in named}
            needs = {held[name] for name in declaration.needs}
            presumed = {held[name] for name in declaration.presumed}
            impacts = {held.get(name, name): share for name, share in declaration.impacts.items()}
            journeys = {
                program: journey.renamed(own) for program, journey in declaration.journeys.items()
            }
            renamed = replace(declaration, name=holder, needs=needs, presumed=presumed)
            declarations.append(replace(renamed, impacts=impacts, journeys=journeys))
    stand_ins = {
        api: name
        for name, module in modules.items()
        if (api := (module.get("labels") or {}).get(STANDS_FOR))
    }
    return Graph(combined(declarations), stand_ins)
