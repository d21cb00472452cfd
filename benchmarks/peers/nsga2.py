"""The NSGA-II of pymoo and of pygmo, both scoring a generation in one call.

A trace has the hypervolume of every generation. It is scored off the clock.
"""

import time

import numpy as np
import pygmo
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair

from benchmarks.peers.reference import Reference
from benchmarks.peers.run import PeerRun


class _Genes:
    """A row of genes is each module's level, and then its replicas if they are chosen."""

    def __init__(self, document, box):
        self.reference = reference = Reference(document)
        self.box, self.size = box, len(reference.names)
        self.counts = self.size if (reference.most > reference.fewest).any() else 0
        self.low = np.concatenate([reference.low, reference.fewest[: self.counts]])
        self.high = np.concatenate([reference.high, reference.most[: self.counts]])
        self.target = document.get("target")

    def sample(self, count, seed):
        """Plans that spend from a quarter to all of the hours; plain draws would all spend all."""
        rng = np.random.default_rng(seed)
        genes = self.repaired(rng.uniform(self.low, self.high, (count, len(self.low))))
        genes[:, self.reference.tested] *= rng.uniform(0.25, 1, (count, 1))
        return genes

    def repaired(self, genes):
        """Whole replicas, and testing hours scaled down into their budget."""
        levels, counts = genes[:, : self.size], genes[:, self.size :]
        if hours := self.reference.budgets.get("hours"):
            levels = levels * (hours / np.maximum(levels.sum(axis=1, keepdims=True), hours))
        return np.hstack([levels, np.round(counts)])

    def score(self, genes):
        """(plan, objective), and by what share each plan is past its limits."""
        levels = genes[:, : self.size].T
        replicas = genes[:, self.size :].T if self.counts else np.ones_like(levels)
        fails, uses = self.reference.score(levels, replicas)
        past = [uses[name] / most - 1 - 1e-12 for name, most in self.reference.budgets.items()]
        if self.target:
            past.append(fails / (1 - self.target) - 1)
        objectives = np.column_stack([fails, *(uses[name] for name in self.box.resources)])
        return objectives, np.maximum(past, 0).sum(axis=0)


class _PymooProblem(Problem):
    def __init__(self, genes):
        size, objectives = len(genes.low), len(genes.box.corner)
        super().__init__(n_var=size, n_obj=objectives, n_ieq_constr=1, xl=genes.low, xu=genes.high)
        self.genes = genes

    def _evaluate(self, x, out, *_, **__):
        out["F"], out["G"] = self.genes.score(x)


class _PymooRepair(Repair):
    def _do(self, problem, x, **_):
        return problem.genes.repaired(x)


def pymoo_nsga2(document, box, population, generations, seed=1):
    genes = _Genes(document, box)
    fronts, spent, resumed = [], 0.0, time.perf_counter()
    # Real genes are seldom twins, and looking for them would slow it for no better front.
    search = NSGA2(
        population,
        genes.sample(population, seed),
        repair=_PymooRepair(),
        eliminate_duplicates=False,
    )
    search.setup(_PymooProblem(genes), termination=("n_gen", generations), seed=seed)
    for _ in range(generations):
        search.next()
        spent += time.perf_counter() - resumed
        objectives, past = search.pop.get("F", "G")
        fronts.append((spent, objectives[past[:, 0] == 0]))
        resumed = time.perf_counter()
    return PeerRun("pymoo", [(at, box.of_points(front)) for at, front in fronts], spent)


class _PygmoProblem:
    """Its NSGA-II takes no constraints, so a plan past a limit scores behind all the others."""

    def __init__(self, genes):
        self.genes = genes
        # When each batch of plans had been scored, and its scores.
        self.batches = []

    def __deepcopy__(self, _):
        return self

    def get_bounds(self):
        return self.genes.low, self.genes.high

    def get_nobj(self):
        return len(self.genes.box.corner)

    def get_nix(self):
        return self.genes.counts

    def fitness(self, x):
        return self.batch_fitness(x)

    def batch_fitness(self, flat):
        genes = self.genes
        objectives, past = genes.score(genes.repaired(flat.reshape(-1, len(genes.low))))
        scores = np.where(past[:, None] > 0, 1e6 + past[:, None], objectives)
        self.batches.append((time.perf_counter(), scores))
        return scores.ravel()


def pygmo_nsga2(document, box, population, generations, seed):
    """One unbroken run, whose generations are rebuilt afterwards by its own rule of selection."""
    genes = _Genes(document, box)
    started = time.perf_counter()
    problem, start = _PygmoProblem(genes), genes.sample(population, seed)
    plans = pygmo.population(problem, seed=seed)
    for plan, scores in zip(
        start, problem.batch_fitness(start).reshape(population, -1), strict=True
    ):
        plans.push_back(plan, scores)
    # The usual mutation of one gene in a plan gives better fronts than its default rate.
    search = pygmo.nsga2(gen=generations, m=1 / len(genes.low), eta_m=20, seed=seed)
    search.set_bfe(pygmo.bfe(pygmo.member_bfe()))
    last = pygmo.algorithm(search).evolve(plans).get_f()
    seconds = time.perf_counter() - started
    trace, kept = [], np.empty((0, len(box.corner)))
    for at, scores in problem.batches:
        kept = np.vstack([kept, scores])
        if len(kept) > population:
            kept = kept[pygmo.select_best_N_mo(kept, population)]
        trace.append((at - started, box.of_points(kept)))
    if trace[-1][1] != box.of_points(last):
        raise RuntimeError("the rebuilt generations do not end at pygmo's own front")
    return PeerRun("pygmo", trace, seconds)
