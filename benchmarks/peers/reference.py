"""The peers' model: scores whole populations, and shares no code with livealloc.

It covers what the benchmarks use. Arrays are (module, plan).
"""

from collections import defaultdict
from functools import cache

import numpy as np
from scipy import sparse, special

from benchmarks.peers.weights import program_and_module_weights

_SCALES = {
    "n": lambda n: n,
    "n^2": lambda n: n * n,
    "n+exp(n/4)": lambda n: n + np.exp(n / 4),
    "n*exp(n/4)": lambda n: n * np.exp(n / 4),
}
_CURVES = {
    "flat": lambda r, amount: amount,
    "linear": lambda r, slope, base=0: base + slope * r,
    "nines": lambda r, amount, at, factor: amount * factor ** np.log10((1 - at) / (1 - r)),
    "exponential": lambda r, amount, growth, offset=0: amount * np.exp(growth * r - offset),
    "lifetime": lambda r, alpha, beta, time: alpha * (-time / np.log(r)) ** beta,
}


def usage_function(usage):
    """What `n` replicas of reliability `r` use, as a function of the two."""
    fields = dict(usage)
    curve, scale = _CURVES[fields.pop("curve", "flat")], _SCALES[fields.pop("scale", "n")]
    return lambda r, n: curve(r, **fields) * scale(n)


class Reference:
    """A module's `level` is its testing hours if it has any, else its unit reliability."""

    def __init__(self, document, hopeful=False):
        """Intervals are read at their worse end, or if `hopeful` at their better one."""
        self.document, self._hopeful = document, hopeful
        self.modules = modules = document["modules"]
        self.names = list(modules)
        self.place = {name: place for place, name in enumerate(modules)}
        self.budgets = document.get("budgets", {})
        specs = list(modules.values())
        self.low, self.high = np.array([self._levels(spec) for spec in specs], float).T
        self.fewest, self.most = np.array([_span(spec.get("replicas", 1)) for spec in specs]).T
        need, common = (
            np.array([spec.get(key, usual) for spec in specs])
            for key, usual in (("need", 1), ("common_cause", 0))
        )
        self.fewest = np.maximum(self.fewest, need)
        self._coupled = coupled = np.flatnonzero((need > 1) | (common > 0))
        self._need, self._common_cause = need[coupled, None], common[coupled, None]
        self.tested = np.flatnonzero(["testing" in spec for spec in specs])
        growth = [specs[place]["testing"] for place in self.tested]
        self._rate = np.array([one["rate"] for one in growth])[:, None]
        exposure = np.array([one.get("mission", 1) * one["faults"] for one in growth])
        self._untested_hazard = exposure[:, None] * self._rate
        self._usages = self._group_usages()
        self.caps = np.full(len(specs), np.inf)
        self.software_budgets = []
        if "programs" in document:
            self._read_hierarchy()

    def reliability_end(self, value):
        return value[self._hopeful] if isinstance(value, list) else value

    def usage_end(self, value):
        return value[not self._hopeful] if isinstance(value, list) else value

    def _levels(self, spec):
        if "testing" in spec:
            return 0, spec["testing"].get("max_hours", self.budgets.get("hours", np.inf))
        return _span(self.reliability_end(spec.get("reliability", 0)))

    def _group_usages(self):
        """Usages of one form, each group as one function over columns of parameters."""
        groups = defaultdict(list)
        for place, spec in enumerate(self.modules.values()):
            for resource, usage in spec.get("uses", {}).items():
                fields = usage if isinstance(usage, dict) else {"amount": usage}
                form = (fields.get("curve", "flat"), fields.get("scale", "n"))
                numbers = tuple(sorted(fields.keys() - {"curve", "scale"}))
                groups[resource, form, numbers].append((place, fields))
        usages = []
        for (resource, (curve, scale), numbers), members in groups.items():
            columns = {
                key: np.array([[self.usage_end(fields[key])] for _, fields in members])
                for key in numbers
            }
            function = usage_function({"curve": curve, "scale": scale, **columns})
            usages.append((resource, np.array([place for place, _ in members]), function))
        return usages

    def _read_hierarchy(self):
        document, programs = self.document, self.document["programs"]
        by_program, by_module = program_and_module_weights(document)
        self.program_weights = np.array([by_program[name] for name in programs])
        self.targets = np.array([program.get("target", 0) for program in programs.values()], float)
        self._structures = [
            (row, one["structure"])
            for row, one in enumerate(programs.values())
            if "structure" in one
        ]
        cells = [
            (row, self.place[name])
            for row, program in enumerate(programs.values())
            for name in program["modules"]
        ]
        shape = (len(programs), len(self.names))
        self.members = sparse.csr_array((np.ones(len(cells)), np.array(cells).T), shape)
        for owner in document.get("software", {}).values():
            reached = np.zeros(len(self.names))
            for function in owner["functions"]:
                for program in document["functions"][function]["programs"]:
                    reached[[self.place[name] for name in programs[program]["modules"]]] = 1
            self.software_budgets.append((reached, owner["budgets"]["cost"]))
        if share := document.get("share_cap"):
            total = self.budgets.get("cost") or sum(most for _, most in self.software_budgets)
            least = self.score_modules(self.low[:, None], self.fewest[:, None])[1]["cost"][:, 0]
            for place, spec in enumerate(self.modules.values()):
                if options := spec.get("options"):
                    costs = [self.usage_end(one["uses"]["cost"]) for one in options.values()]
                    least[place] = self.fewest[place] * min(costs)
            weights = np.array([by_module[name] for name in self.names])
            self.caps = np.maximum(share * weights * total, least)

    def score_modules(self, level, replicas):
        """Each module's unreliability, and its usage by resource. Options are left at nothing."""
        uses = defaultdict(lambda: np.zeros(level.shape))
        unit, fails = level.copy(), 1 - level
        if len(self.tested):
            uses["hours"][self.tested] = hours = level[self.tested]
            hazard = self._untested_hazard * np.exp(-self._rate * hours)
            unit[self.tested], fails[self.tested] = np.exp(-hazard), -np.expm1(-hazard)
        for resource, places, function in self._usages:
            uses[resource][places] += function(unit[places], replicas[places])
        together = fails**replicas
        if len(coupled := self._coupled):
            shared = self._common_cause * fails[coupled]
            alone = (fails[coupled] - shared) / (1 - shared)
            too_many = special.betainc(replicas[coupled] - self._need + 1, self._need, alone)
            together[coupled] = shared + (1 - shared) * too_many
        return together, uses

    def score_mix(self, name, counts):
        """The unreliability and usage of a module with options, for `counts` of (option, plan)."""
        fails, uses = 1.0, defaultdict(float)
        for option, count in zip(self.modules[name]["options"].values(), counts, strict=True):
            fails = fails * (1 - self.reliability_end(option["reliability"])) ** count
            for resource, amount in option["uses"].items():
                uses[resource] = uses[resource] + self.usage_end(amount) * count
        return fails, uses

    def program_unreliability(self, fails):
        by_program = -np.expm1(self.members @ np.log1p(-fails))
        for row, structure in self._structures:
            by_program[row] = self.block_fails(structure, fails)
        return by_program

    def unreliability(self, fails):
        # A module that always fails has a logarithm of minus infinity, which is right.
        with np.errstate(divide="ignore"):
            if "programs" in self.document:
                return self.program_weights @ self.program_unreliability(fails)
            return self.block_fails(self.document.get("structure", {"series": self.names}), fails)

    def block_fails(self, block, fails):
        """Only within `paths` may a module stand twice."""
        if isinstance(block, str):
            return fails[self.place[block]]
        if "paths" in block:
            paths = frozenset(frozenset(map(self.place.get, path)) for path in block["paths"])
            return _factored(paths, fails, {})
        if "calls" in block:
            return -np.expm1(block["calls"] * np.log1p(-self.block_fails(block["of"], fails)))
        if "at_least" in block:
            return fewer_than(
                block["at_least"], [self.block_fails(part, fails) for part in block["of"]]
            )
        ((kind, blocks),) = block.items()
        parts = np.array([self.block_fails(part, fails) for part in blocks])
        if kind == "parallel":
            return parts.prod(axis=0)
        return -np.expm1(np.log1p(-parts).sum(axis=0))

    def score(self, level, replicas):
        """Each plan's unreliability, and its total usage by resource."""
        fails, uses = self.score_modules(level, replicas)
        return self.unreliability(fails), {name: used.sum(axis=0) for name, used in uses.items()}


def fewer_than(need, fails):
    """The chance that fewer than `need` of some independent parts work."""
    if need <= 0 or need > len(fails):
        return float(need > 0)
    first, *rest = fails
    return (1 - first) * fewer_than(need - 1, rest) + first * fewer_than(need, rest)


def _span(value):
    return (value["min"], value["max"]) if isinstance(value, dict) else (value, value)


@cache
def _split(paths):
    """A module to condition on, and the paths that are left when it works and when it fails."""
    pivot = min(min(path) for path in paths)
    working = frozenset(path - {pivot} for path in paths)
    return pivot, working, frozenset(path for path in paths if pivot not in path)


def _factored(paths, fails, known):
    if not paths or frozenset() in paths:
        return float(not paths)
    if paths not in known:
        pivot, working, broken = _split(paths)
        if_up, if_down = _factored(working, fails, known), _factored(broken, fails, known)
        known[paths] = (1 - fails[pivot]) * if_up + fails[pivot] * if_down
    return known[paths]
