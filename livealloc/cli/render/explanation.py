"""The report of `livealloc explain`, in words and tables."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from livealloc.allocation.difference import changed_modules
from livealloc.cli.output import bold, paragraph, table
from livealloc.cli.render.explanation_weights import weight_sections
from livealloc.cli.render.sections import MOST_ROWS, joined, label_totals, left_out, opening
from livealloc.display.figures import (
    amount,
    choices,
    counted,
    is_guessed,
    percent,
    reachable_percent,
    replica_choice,
    risk_choice,
    share,
    stated_target,
    violation,
)
from livealloc.display.lifetimes import as_rate, as_reachable_rate, is_lifetime
from livealloc.display.meaning import known_minutes
from livealloc.display.summary import (
    assumed_figure,
    assumption_sentences,
    ceiling_sentence,
    failures_of,
    figure_lines,
    obstacle_sentences,
    rise,
    sureness,
    target_names,
)
from livealloc.display.tables import SYSTEM_ROW, outage_table
from livealloc.display.text import plain

Json = Mapping[str, Any]

_MOST_NAMED = 4
_HOLDS = {
    "pin": "its pin",
    "fixed": "nothing to choose",
    "maximum": "nothing better in its range",
    "share_cap": "its share cap",
    "unused": "not in the structure",
    "stability": "stability",
    "enough": "a step more buys next to nothing",
}
_CAPS = {
    "common_cause": "its common_cause",
    "failover": "its failover time",
    "switch": "its standby switch",
    "risk": "a risk, which no replica covers",
    "zone": "the zone's outages",
    "fixed": "its fixed figure",
    "maximum": "its own maximum",
}
_BINDING = {
    "budget": "budget",
    "max_replicas": "max replicas",
    "cost": "costs",
    "weight": "weights of programs",
    "mission": "mission",
}
_BOUGHT = ("failures avoided", "minutes in 30 days")
# A step that avoids less than this share of the plan's failures buys nothing.
_NOTHING = 1e-3


def render_explanation(report: Json, *, revision: int | None, whole: bool) -> str:
    allocation = report["allocation"]
    most = None if whole else MOST_ROWS
    sections = [
        *opening(allocation, revision, _headline(allocation), most),
        _remedy(allocation, most),
        _assumptions(allocation),
        _failures(allocation, most),
        *label_totals(allocation, most),
        _outages(allocation, most),
        _single_points(report["cut_sets"]["single_points"], allocation["plan"], most),
        _cut_sets(report["cut_sets"], most),
        _prices(allocation, most),
        _steps(allocation, most),
        _even_split(allocation, report["even_split"]),
        _today(allocation, report["today"], most),
        _moves(allocation, whole),
        *weight_sections(report["fusion"], allocation["weights"], whole=whole),
    ]
    return joined(sections)


def _listed(names: Sequence[str], most: int | None = _MOST_NAMED) -> str:
    shown = list(names[:most])
    if len(names) > len(shown):
        shown.append(f"{len(names) - len(shown):,} more")
    return " and ".join(filter(None, [", ".join(shown[:-1]), shown[-1]]))


def _uses(uses: Mapping[str, float], *, signed: bool = False) -> str:
    parts = [
        f"{name} {'+' if signed and used > 0 else ''}{amount(used)}" for name, used in uses.items()
    ]
    return _listed(parts) if parts else "nothing"


def _headline(allocation: Json) -> list[str]:
    is_miss, used = allocation["status"] == "infeasible", _uses(allocation["plan"]["uses"])
    return [
        *map(plain, figure_lines(allocation)),
        *paragraph(
            f"The {'nearest miss' if is_miss else 'plan'} uses {used}.",
            sureness(allocation),
            "" if is_miss else ceiling_sentence(allocation),
        ),
    ]


def _remedy(allocation: Json, most: int | None) -> list[str]:
    if allocation["status"] != "infeasible":
        return []
    broken, remedy = allocation["violations"], allocation.get("remedy", {})
    plan, ceiling = allocation["plan"], allocation.get("ceiling")
    lines = [
        bold("What would fix it"),
        *paragraph(*obstacle_sentences(allocation)),
    ]
    lines += [plain(f"  {violation(limit, plan)}") for limit in broken[:most]]
    lines += left_out(len(broken), most, "broken limit")
    if fixes := remedy.get("fixes"):
        rows = [
            (
                _changes(fix["changes"], plan, most),
                _reached(fix["unreliability"], plan),
                # At a ceiling, the plan that proves a fix may spend much for nothing.
                "" if ceiling else _uses(fix["uses"]),
            )
            for fix in fixes
        ]
        lines += table(("change", "reaches", "uses"), rows, "<><")
    if ceiling:
        return lines + _ceiling_table(ceiling)
    if "reachable" in remedy:
        best = _reached(remedy["reachable"]["unreliability"], plan)
        lines.append(f"Within the other limits, the best found is {best}.")
    if "ceiling" in remedy and 0 < allocation.get("target", 0) < 1:
        ceiling = _reached(remedy["ceiling"]["unreliability"], plan)
        lines.append(f"Whatever is spent, these modules can never give more than {ceiling}.")
    return lines


def _ceiling_table(ceiling: Json) -> list[str]:
    rows = [
        (
            f"{cause['name']}: {cause['risk']}" if "risk" in cause else cause["name"],
            _CAPS[cause["kind"]] + " (assumed)" * cause["assumed"],
            share(cause["share"]),
        )
        for cause in ceiling["causes"]
    ]
    return ["", *table(("still fails at best", "because of", "share"), rows, "<<>")] if rows else []


def _assumptions(allocation: Json) -> list[str]:
    if not (assumed := allocation.get("assumed")):
        return []
    shaping = [_BINDING[figure] for figure in assumed["binding"]]
    rows = [
        (
            assumed_figure(one),
            f"+{rise(one['rise'])}",
            one.get("program", SYSTEM_ROW * ("targets" in allocation)),
            target_names(one["breaks"]),
        )
        for one in assumed["worth_measuring"]
    ]
    lines = paragraph(
        assumption_sentences(allocation)[0],
        f"The plan is shaped by the assumed {_listed(shaping)}." if shaping else "",
        f"All assumed chances, twice as bad, would add {rise(assumed['rise'])} to "
        f"{failures_of(assumed)}."
        if assumed["rise"] >= _NOTHING
        else "",
    )
    header = ("most worth measuring", "failures if twice as bad", "of", "would then miss")
    return [bold("What is assumed"), *lines, *(table(header, rows, "<><<") if rows else [])]


def _reached(lacking: float, plan: Json) -> str:
    return percent(lacking) + (f" ({as_rate(1 - lacking, plan)})" if "failure_rate" in plan else "")


def _changes(changes: Sequence[Json], plan: Json, most: int | None) -> str:
    return _listed([_change(change, plan) for change in changes], most and _MOST_NAMED)


def _change(change: Json, plan: Json) -> str:
    limit, before, after = change["limit"], change["before"], change["after"]
    if limit.rpartition(".")[2] == "target" and after < before:
        is_rate = after > 0 and is_lifetime(limit, plan)
        reachable = as_reachable_rate(after, plan) if is_rate else reachable_percent(after)
        return f"{limit} from {stated_target(before, plan, limit)} to {reachable}"
    return f"{limit} from {before:.15g} to {after:.15g}"


class _Cause(NamedTuple):
    name: str
    choice: str
    share: float
    importance: str = ""
    held_by: Sequence[str] = ()


def _causes(allocation: Json) -> Iterator[_Cause]:
    plan = allocation["plan"]

    def holds(part: Json) -> list[str]:
        """A budget holds nothing back where more of it would buy nothing."""
        step, held = part.get("next_step"), list(part.get("held_by", ()))
        if _buys(step, plan) if step else "ceiling" not in allocation:
            return held
        return [hold for hold in held if ":" not in hold] or ["enough"] * bool(held or step)

    for name, module in plan["modules"].items():
        risks = [
            _Cause(f"{name}: {key}", risk_choice(risk), risk["share"], held_by=holds(risk))
            for key, risk in module.get("risks", {}).items()
        ]
        own = max(module.get("share", 0) - sum(risk.share for risk in risks), 0)
        importance = amount(module["importance"], 3)
        mark = " (assumed)" * is_guessed(module)
        yield _Cause(name, replica_choice(module, mark), own, importance, holds(module))
        yield from risks
    for name, zone in plan.get("zones", {}).items():
        yield _Cause(f"zone {name}", percent(1 - zone["reliability"]), zone["share"])


def _failures(allocation: Json, most: int | None) -> list[str]:
    causes = sorted(_causes(allocation), key=lambda cause: -cause.share)
    rows = [
        (*cause[:2], share(cause.share), cause.importance, _held_by(cause.held_by))
        for cause in causes[:most]
    ]
    noun = "module" if len(causes) == len(allocation["plan"]["modules"]) else "cause"
    return [
        bold("Where failures come from" + ", as planned" * ("today" in allocation)),
        *table((noun, "choice", "share", "importance", "held back by"), rows, "<<>><"),
        *left_out(len(causes), most, noun),
        "Importance is what the system gains for each point of reliability that the module gains.",
    ]


def _outages(allocation: Json, most: int | None) -> list[str]:
    if "zones" not in allocation["plan"]:
        return []
    header, rows = outage_table(allocation)
    return [
        bold("While a zone is down"),
        *table(header, rows[:most], "<" + ">" * len(header)),
        *left_out(len(rows), most, "program"),
        "A target is for the average over time, which is the planned figure.",
    ]


def _single_points(points: Sequence[Json], plan: Json, most: int | None) -> list[str]:
    if not points:
        return []
    counts = [
        f"{plan['modules'][point['modules'][0]]['replicas']:,}" if "modules" in point else ""
        for point in points[:most]
    ]
    note = (
        "A module counts as one point with all its replicas: it is down when too few of them work."
    )
    return [
        bold("Single points of failure"),
        *_cut_table("if only this is down", points[:most], most, counts),
        *left_out(len(points), most, "single point"),
        *[note] * any(count not in ("", "1") for count in counts),
    ]


def _cut_sets(cut_sets: Json, most: int | None) -> list[str]:
    cuts = cut_sets["likeliest"]
    # Where they are all single points, they have just been listed.
    if cut_sets["complete"] and all(len(cut.get("modules", ())) < 2 for cut in cuts):
        return []
    return [
        bold("The likeliest minimal cut sets: the fewest that fail it"),
        *_cut_table("down together", cuts, most, [""] * len(cuts)),
        *([] if cut_sets["complete"] else ["The search met its limit, so some may be missing."]),
    ]


def _cut_table(
    heading: str, cuts: Sequence[Json], most: int | None, replicas: Sequence[str]
) -> list[str]:
    rows = [
        [
            _listed(cut["modules"], most) if "modules" in cut else f"zone {cut['zones'][0]}",
            count,
            f"{cut['probability']:.3g}",
            f"{cut['probability_today']:.3g}" if "probability_today" in cut else "",
            _listed(cut["programs"], most and _MOST_NAMED) if "programs" in cut else "",
        ]
        for cut, count in zip(cuts, replicas, strict=True)
    ]
    header = (heading, "planned replicas", "probability as planned", "today", "fails")
    return table(header, rows, "<>>><") if rows else []


def _held_by(holds: Sequence[str]) -> str:
    said = [_HOLDS.get(hold, hold) for hold in holds if ":" not in hold]
    budgets = [hold.partition(":")[2] for hold in holds if hold.startswith("budget:")]
    if budgets:
        said.append(f"the budget{'s' * (len(budgets) > 1)} {_listed(budgets)}")
    if aims := [hold.partition(":")[2] for hold in holds if hold.startswith("objective:")]:
        said.append(f"the aim of least {_listed(aims)}")
    return "; ".join(said)


def _prices(allocation: Json, most: int | None) -> list[str]:
    prices, budgets = allocation.get("prices", {}), allocation.get("budgets", {})
    if not prices or "ceiling" in allocation:
        return []
    plan = allocation["plan"]

    def row(name: str) -> tuple[str, ...]:
        budget, price = budgets.get(name), prices[name]
        used = amount(budget["used"] if budget else plan["uses"][name])
        used += f" of {amount(budget['allowed'])}" if budget else ""
        return (
            name,
            used,
            *(_bought(price, plan) if price else ("nothing", "")),
        )

    names = sorted(prices, key=lambda name: -prices[name])
    header = ("budget", "used", *_BOUGHT)
    return [
        bold("What one more unit would buy"),
        *table(header, [row(name) for name in names[:most]], "<>>>"),
        *left_out(len(names), most, "budget"),
    ]


def _bought(gain: float, plan: Json) -> tuple[str, str]:
    lacks = plan["unreliability"]
    return rise(min(gain / lacks, 1.0) if lacks else 0.0), known_minutes(gain, plan)


def _buys(step: Json, plan: Json) -> bool:
    return bool(step["gain"] > _NOTHING * plan["unreliability"])


def _next_steps(plan: Json) -> Iterator[tuple[str, str, Json]]:
    """Whose step it is, the choice after it, and the step."""
    for name, module in plan["modules"].items():
        if step := module.get("next_step"):
            # A majority's need grows with the step, and standby is chosen anew.
            stale = ("need", "standby", *(["quorum"] if "need" in module else []))
            after = {key: value for key, value in (module | step).items() if key not in stale}
            yield name, replica_choice(after), step
        for key, risk in module.get("risks", {}).items():
            if step := risk.get("next_step"):
                yield f"{name}: {key}", risk_choice(step), step


def _steps(allocation: Json, most: int | None) -> list[str]:
    plan = allocation["plan"]
    steps = [each for each in _next_steps(plan) if _buys(each[2], plan)]
    steps.sort(key=lambda each: -each[2]["gain"])
    if not steps:
        return []
    rows = [
        (
            name,
            after,
            _uses(step["uses"], signed=True),
            *_bought(step["gain"], plan),
        )
        for name, after, step in steps[:most]
    ]
    return [
        bold("What the next step would cost and buy"),
        *table(("module", "step to", "uses", *_BOUGHT), rows, "<<<>>"),
        *left_out(len(steps), most, "step"),
    ]


def _against(plan: Json, other: Json) -> str:
    ours, theirs = plan["unreliability"], other["unreliability"]
    if abs(ours - theirs) <= 1e-6 * theirs:
        return "The plan fails as often."
    minutes = known_minutes(abs(theirs - ours), plan)
    if ours < theirs:
        saved = minutes and f", or {minutes} minutes"
        return f"The plan avoids {share(1 - ours / theirs)} of those failures{saved}."
    return f"The plan is down {minutes} minutes more." if minutes else "The plan fails more often."


def _reaches(other: Json, allocation: Json) -> str:
    lacks, plan = other["unreliability"], allocation["plan"]
    minutes = known_minutes(lacks, plan)
    down = f", or {minutes} minutes down in 30 days" if minutes else ""
    return f"{_reached(lacks, plan)}{down}, and uses {_uses(other['uses'])}."


def _even_split(allocation: Json, even: Json | None) -> list[str]:
    if even is None or allocation["status"] == "infeasible":
        return []
    said = f"Giving every module the same amount reaches {_reaches(even, allocation)}"
    return [bold("Against an even split"), *paragraph(said, _against(allocation["plan"], even))]


def _today(allocation: Json, today: Json | None, most: int | None) -> list[str]:
    if today is None:
        return []
    plan, breaks, assumed = allocation["plan"], today["breaks"], today["assumed"]
    extra = {name: used - today["uses"][name] for name, used in plan["uses"].items()}
    extra = {name: more for name, more in extra.items() if abs(more) > 1e-9 * plan["uses"][name]}
    lines = paragraph(
        f"Today's deployment reaches {_reaches(today, allocation)}",
        f"It does not meet {_listed(breaks)}." if breaks else "",
        _against(plan, today),
        f"The difference in use is {_uses(extra, signed=True)}." if extra else "",
        f"Where `current` is missing or cannot be scored ({_listed(assumed)}), today is taken to "
        "be as planned."
        if assumed
        else "",
    )
    names = changed_modules(today["modules"], plan["modules"])
    rows = [(n, choices(today["modules"][n]), choices(plan["modules"][n])) for n in names[:most]]
    lines += table(("module", "today", "plan"), rows, "<<<") if rows else []
    return [bold("Against today"), *lines, *left_out(len(names), most, "module")]


def _moves(allocation: Json, whole: bool) -> list[str]:
    if (since := allocation.get("moved_since")) is None:
        return []
    moved, given_up = allocation["moved"], allocation.get("given_up")
    names = f": {_listed(moved, None if whole else MOST_ROWS)}" if moved else ""
    return [
        bold(f"Since revision {since}"),
        *paragraph(
            f"{counted(len(moved), 'module') if moved else 'No module'} moved{names}.",
            f"To move no more, the plan is {share(given_up)} worse than the best found."
            if given_up
            else "",
        ),
    ]
