"""A workload's own figures: its replicas, cost and zones, and what its annotations say."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from livealloc.display.text import some_of
from livealloc.importers.architecture import Architecture, Declaration
from livealloc.importers.drafting.zones import ZONE_COUNT
from livealloc.importers.formats.kubernetes.cluster import Workload
from livealloc.importers.formats.kubernetes.costs import PRICES, cost, price_note, requests
from livealloc.importers.formats.kubernetes.objects import Manifest
from livealloc.importers.formats.kubernetes.placement import Placement, placement
from livealloc.importers.formats.kubernetes.state import keeps_data
from livealloc.importers.settings import (
    Setting,
    annotated_settings,
    apply_settings,
    misspelt_annotations,
)
from livealloc.model.spec import PEOPLE_LABELS
from livealloc.model.syntax.yaml.nodes import Node

_KEEPS_DATA = (
    "these keep data, so their replicas stay as they are: {names}."
    " Set max_replicas for one that replicates"
)
_COST_SETTINGS = ("cost", "uses.cost")
_UNPRICED = "these request no cpu or memory, so their cost is assumed: {names}"


def settings_of(manifest: Manifest) -> dict[str, Setting]:
    return {k: v for each in _annotations(manifest) for k, v in annotated_settings(each).items()}


def _annotations(manifest: Manifest) -> Iterator[Node]:
    for node in (manifest.node, *manifest.patches):
        for metadata in (node["spec"]["template"]["metadata"], node["metadata"]):
            yield metadata["annotations"]


class Figures:
    def __init__(self, architecture: Architecture, prices: Mapping[str, float]) -> None:
        self._architecture = architecture
        self._given, self._prices = prices, PRICES | dict(prices)
        self._requested = set(PRICES)
        # Each thing to warn of, with the modules that it holds for.
        self._doubts: dict[str, list[str]] = defaultdict(list)

    def declare(self, workload: Workload) -> Declaration:
        declaration = Declaration(workload.module, running=not workload.is_stopped)
        settings, placed = settings_of(workload.manifest), placement(workload)
        if namespace := workload.manifest.reference().get("namespace"):
            declaration.labels["namespace"] = namespace
        # Other labels mostly serve selectors, and change with each release.
        for key in PEOPLE_LABELS:
            own = workload.manifest.node["metadata"]["labels"][key].text()
            if label := own or workload.labels.get(key):
                declaration.labels[key] = label
        doubts: list[str] = []
        if workload.is_stopped:
            declaration.figures |= {"max_replicas": 1, "cost": 0}
        else:
            declaration.figures |= self._replicas(workload, placed) | self._uses(workload, doubts)
        if "max_replicas" not in declaration.figures.keys() | settings and keeps_data(workload):
            declaration.figures["max_replicas"] = workload.replicas
            doubts.append(_KEEPS_DATA)
        if placed.zones:
            declaration.zones = Setting(",".join(placed.zones), workload.pod.error).zones()
        if placed.doubt and "zones" not in settings:
            doubts.append(f"these are taken to be in no zone, since {placed.doubt}: {{names}}")
        for annotations in _annotations(workload.manifest):
            self._architecture.warnings += misspelt_annotations(annotations)
        is_guess = any(declaration.figures.get(f"uses.{n}") for n in PRICES.keys() - self._given)
        if is_guess and not any(settings[key].text for key in settings.keys() & _COST_SETTINGS):
            declaration.guessed.add("cost")
        apply_settings(settings, declaration, self._architecture)
        for doubt in doubts if workload.module not in self._architecture.ignored else ():
            if not (doubt == _UNPRICED and "cost" in declaration.figures):
                self._doubts[doubt].append(workload.module)
        return declaration

    def report(self) -> None:
        warnings = self._architecture.warnings
        warnings += [
            doubt.replace("{names}", some_of(names)) for doubt, names in self._doubts.items()
        ]
        if idle := sorted(self._prices.keys() - self._requested):
            warnings.append(f"--price has no effect for what no workload requests: {some_of(idle)}")
        self._architecture.notes.append(price_note(self._given))

    def _replicas(self, workload: Workload, placed: Placement) -> dict[str, float]:
        if workload.manifest.kind == "DaemonSet":
            # A caller has the pod on its own node, and no other.
            return {"replicas": 1, "max_replicas": 1}
        figures = {"replicas": workload.replicas}
        if scaler := workload.autoscaler:
            least = max(scaler.least, 1)
            running = min(max(workload.replicas, least), scaler.most)
            figures = {"replicas": running, "min_replicas": least, "max_replicas": scaler.most}
        if placed.is_one_to_a_zone and (scaler or not keeps_data(workload)):
            zones = len(placed.allowed) or self._architecture.zone_count or ZONE_COUNT
            most = max(zones, figures["replicas"])
            figures["max_replicas"] = min(most, figures.get("max_replicas", most))
        return {**figures}

    def _uses(self, workload: Workload, doubts: list[str]) -> dict[str, float]:
        requested = requests(workload.pod)
        self._requested.update(requested)
        for name in requested.keys() - self._prices.keys():
            if "/" in name:
                doubts.append(
                    f"{name} costs nothing without `--price {name}=PRICE`, and is used by {{names}}"
                )
        if requested.keys().isdisjoint(self._prices):
            doubts.append(_UNPRICED)
            return {}
        used = {f"uses.{name}": round(requested[name], 4) for name in PRICES if name in requested}
        return {"cost": cost(requested, self._prices)} | used
