"""Which programs' targets their dependencies cannot support."""

from collections.abc import Iterator

import numpy as np

from livealloc.admission import admit
from livealloc.display.figures import percent, stated_percent
from livealloc.display.text import listed
from livealloc.model.spec import Model
from livealloc.problem.arrays import unreliability_of
from livealloc.problem.problem import Problem, overshoot

_MOST_NAMED = 3


def unsupported_targets(model: Model) -> Iterator[str]:
    """A sentence for each that no plan can meet, and each that rests on looser targets."""
    admit(model)
    problem = Problem(model)
    measures, names = problem.measures, list(model.modules)
    best = problem.least_features[:, :, None]
    slopes, own = measures.slopes(best), problem.parts.by_module(measures.item_hazards(best)[:, 0])
    missed = overshoot(slopes.values[:, 0], problem.limits.allowed) > 0
    targets = {
        name: each.target for name, each in model.programs.items() if each.target is not None
    }
    ends = np.searchsorted(
        measures.entry_rows, np.arange(measures.first_target, measures.count + 1)
    )
    for number, (name, target) in enumerate(targets.items()):
        row, span = measures.first_target + number, slice(*ends[number : number + 2])
        modules = problem.parts.module[measures.entry_items[span]].tolist()
        impacts = dict(zip(modules, slopes.entries[span, 0].tolist(), strict=True))
        said = f"the target of {name}, {stated_percent(target)},"
        if missed[row]:
            most = percent(float(unreliability_of(slopes.values[row, 0])))
            worst = _worst({names[m]: impact * own[m] for m, impact in impacts.items()})
            yield (
                f"{said} is out of reach: with every module at its best it gets {most},"
                f" and loses most to {worst}"
            )
        allowed = {
            names[m]: impact * (1 - targets[names[m]])
            for m, impact in impacts.items()
            if names[m] in targets and not _starts_at(name, names[m])
        }
        allowed = _outermost(allowed, model)
        if (lacking := sum(allowed.values())) > (1 - target) * (1 + 1e-9):
            yield (
                f"{said} is not backed by its dependencies' objectives: those of {_worst(allowed)}"
                f" assure it of only {percent(min(lacking, 1))}"
            )


def _starts_at(program: str, module: str) -> bool:
    return program == module or program.startswith(f"{module} ")


def _outermost(allowed: dict[str, float], model: Model) -> dict[str, float]:
    """A service's objective covers what it needs, so that is not counted again."""
    kept, covered = {}, set[str]()
    for name in sorted(allowed, key=lambda name: -len(model.programs[name].children)):
        if name not in covered:
            kept[name] = allowed[name]
            covered.update(model.programs[name].children)
    return kept


def _worst(losses: dict[str, float]) -> str:
    names = sorted(losses, key=lambda name: -losses[name])
    more = [f"{len(names) - _MOST_NAMED} more"] if names[_MOST_NAMED:] else []
    return listed([*names[:_MOST_NAMED], *more], " and ")
