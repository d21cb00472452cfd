"""What docs/measurements.md shows of each result: a sentence, or the rows of a short table.

A range always runs from the best case to the worst, so a summary cannot hide a loss. A result that
is not named in `SUMMARIES` is only printed and kept.
"""

import math
import re
from collections import defaultdict

_NUMBER = re.compile(r"(-?\d[\d,]*\.?\d*)( ms)?")


class Result:
    """A benchmark's Markdown: the `rows` of its last table, and the `notes` around its tables."""

    def __init__(self, text):
        parts = text.split("\n\n")
        self.text, self.notes = text, [part for part in parts if part[0] != "|"]
        last = next((part for part in reversed(parts) if part[0] == "|"), "||\n||")
        self.header, _, *lines = (
            [cell.strip() for cell in line.split("|")[1:-1]] for line in last.splitlines()
        )
        self.rows = [dict(zip(self.header, line, strict=True)) for line in lines]


def value(cell):
    """The figure that a cell starts with. One that has words instead counts as the highest."""
    found = _NUMBER.match(cell)
    return float(found[1].replace(",", "")) / (1000 if found[2] else 1) if found else math.inf


def ordered(rows, *columns):
    return sorted((row[column] for row in rows for column in columns if row[column]), key=value)


def span(rows, *columns):
    cells = ordered(rows, *columns)
    return " to ".join(dict.fromkeys(cells[:1] + cells[-1:]))


def grouped(rows, label):
    groups = defaultdict(list)
    for row in rows:
        groups[label(row)].append(row)
    return groups.items()


def _whole(result):
    return result.text


def _columns(*names):
    return lambda result: [names, *([row[name] for name in names] for row in result.rows)]


def _sentence(template):
    """`{a}` stands for the range of the column a, `{a;b}` for that of both, `{0}` for a note."""

    def fill(result, name):
        return result.notes[int(name)] if name.isdigit() else span(result.rows, *name.split(";"))

    return lambda result: re.sub(r"\{(.*?)\}", lambda found: fill(result, found[1]), template)


def _races(result):
    ratio = next(name for name in result.header if "faster by" in name)
    lines = [["peer", "races", "livealloc is faster by", "races lost", "peer never good enough"]]
    for peer, rows in grouped(result.rows, lambda row: re.sub(r" \d+ × \d+", "", row["peer"])):
        ratios = ordered(rows, ratio)
        lost = sum(value(cell) < 1 for cell in ratios)
        lines.append([peer, len(rows), span(rows, ratio), lost, len(rows) - len(ratios)])
    return lines


def _shape_family(row):
    for word, family in (
        ("front", "points of a front"),
        ("changes", "after a stream of changes"),
        ("regions", "parallel regions"),
        ("zones", "services in zones"),
        ("scarce", "services, with almost no room"),
        ("tight", "services, with almost no room"),
        ("target", "services, with targets"),
    ):
        if word in row["shape"]:
            return family
    return "services, with budgets"


def _shapes(result):
    lines = [["shape", "cases", "worst above the judge", "widest gap", "wrongly infeasible"]]
    for family, rows in grouped(result.rows, _shape_family):
        planned = [row for row in rows if row["above it"] != "neither has a plan"]
        worst = ["".join(ordered(planned, column)[-1:]) for column in ("above it", "our gap")]
        wrong = sum(row["wrongly infeasible"] != "never" for row in rows)
        lines.append([family, len(rows), *worst, wrong])
    return lines


def _trial_coverage(result):
    def label(row):
        return row["scope"], "tenfold" if row["true failure rate"] == "10×" else "other"

    columns = result.header[2:]
    return [
        ["scope", "error of the stated figure", *columns],
        *(
            [*labels, *(span(rows, column) for column in columns)]
            for labels, rows in grouped(result.rows, label)
        ),
    ]


def _faults(result):
    recovery = _sentence("Median recovery took {median recovery}, by kind of fault")(result)
    return f"{result.notes[0]} {recovery}, and the longest {ordered(result.rows, 'longest')[-1]}."


def _trees(result):
    lines = result.text.splitlines()
    return "\n".join([*lines[:4], lines[-1]])


def _prediction(result):
    totals = Result(result.text.partition("\n\n")[0]).rows
    failed = "; ".join(f"{row['replicas']}, {row['failed requests']}" for row in totals)
    return f"These shares of requests failed: {failed}. {result.notes[0]}"


def _memory(result):
    *changes, systems = result.rows
    stream = changes[-1][""].removeprefix("after ")
    return (
        f"The service holds {span(changes, 'memory')} through a stream of {stream}, and"
        f" {systems['memory']} with {systems['']}. {result.notes[0]}"
    )


SUMMARIES = {
    "speed-machine": _whole,
    "speed-large": _whole,
    "speed-small": _races,
    "speed-fronts": _races,
    "speed-warm": _sentence(
        "After a change, a warm search takes {warm as a share of cold} of the time of a cold one."
    ),
    "speed-zones": _sentence("With three zones, a change takes {times as long} as long."),
    "speed-growth": _columns("model", "cold", "add a module", "peak memory"),
    "speed-neighbours": _sentence(
        "Alone, or beside large or hanging searches, a small system gets its plan in a median of"
        " {median}, and at the slowest in {slowest}."
    ),
    "quality-optima": _columns("problems", "within", "reached", "called optimal", "median time"),
    "quality-shapes": _shapes,
    "quality-final-fronts": _sentence(
        "Final fronts have {hypervolume} times the hypervolume of the best front known."
    ),
    "quality-targets": _sentence(
        "Plans for a target end {above its answer} above the judge's answer."
    ),
    "quality-drift": _sentence(
        "In streams of {changes} changes, a warm search ends at worst {worst} above a cold one."
    ),
    "stability-stream": _sentence(
        "In a stream of changes to 100 modules, each change moves {mean moved without} of them on"
        " average. With `stability: 0.01` it moves {with}, and the largest loss is"
        " {largest loss, first half;second half}."
    ),
    "prediction": _prediction,
    "trials-coverage": _trial_coverage,
    "trials-observing": _sentence(
        "One change that reports trials on 200 modules takes {10³ trials;10⁶ trials;10¹² trials}."
    ),
    "testing-coverage": _sentence(
        "On simulated logs of all five growth curves, the 90% intervals held the truth in"
        " {faults left;today;planned} of modules and {whole plan} of plans. The 95% interval of"
        " `fit` held it in {`fit`, at 95%} of logs."
    ),
    "testing-reports": _sentence(
        "The warning that evidence contradicts a curve caught {bursts named} of bursts, with"
        " {false alarms} false alarms. Of {reports} reports for each curve, extra failures raised"
        " today's reliability in {raised today}, and that of ten weeks later in {raised ahead}."
    ),
    "testing-observing": _sentence(
        "One change that reports a week of testing on 200 modules takes"
        " {after 13 weeks;after 26 weeks;after 52 weeks}. {0}"
    ),
    "trace-import": _sentence(
        "Importing {size} of traces ({spans} spans) takes {processor time} of processor time and"
        " {peak memory} of memory."
    ),
    "fault-trees": _trees,
    "fault-trees-allocation": _whole,
    "load-latency": _columns("median time from sending a change", "livealloc", "peer", "ratio"),
    "load-sustained": _whole,
    "load-memory": _memory,
    "cluster-latency": _sentence(
        "On one or two nodes, a change is acknowledged in {acknowledged} and has its first plan in"
        " {first plan}."
    ),
    "cluster-takeover": _columns("the searching node gets", "a final plan"),
    "cluster-database": _whole,
    "faults-one-node": _faults,
    "faults-three-nodes": _faults,
    "nsga2-speed": _sentence("`nsga2` runs {Times as fast} times as fast as pymoo's NSGA-II."),
}
