"""Hands a linear programme to HiGHS."""

import highspy
import numpy as np
from scipy import sparse


def load(objective, rows, whole, **options):
    """`rows` holds (matrix, low, high). Each column lies in [0, 1], and is binary if `whole`."""
    solver = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        if solver.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            raise ValueError(f"HiGHS refuses {name} = {value}")
    count = len(objective)
    blocks = [sparse.csr_array(block) for block, _, _ in rows]
    blocks = [
        sparse.csr_array((one.data, one.indices, one.indptr), (one.shape[0], count))
        for one in blocks
    ]
    matrix = sparse.vstack(blocks, "csc")
    low, high = (
        np.concatenate([np.broadcast_to(row[end], row[0].shape[0]) for row in rows], dtype=float)
        for end in (1, 2)
    )
    solver.passModel(
        *(count, len(low), matrix.nnz, highspy.MatrixFormat.kColwise, highspy.ObjSense.kMinimize),
        *(0.0, objective, np.zeros(count), np.ones(count), low, high),
        *(matrix.indptr, matrix.indices, matrix.data),
        np.broadcast_to(whole, count).astype(np.int32),
    )
    return solver


def suggest(solver, values):
    """A starting plan for the first columns. HiGHS completes it."""
    solver.setSolution(len(values), np.arange(len(values), dtype=np.int32), values)


def run(solver, stop=None):
    """The best solution, or None. An integer programme ends early once `stop()` is true."""
    if stop:
        solver.cbMipInterrupt.subscribe(lambda event: event.interrupt(stop()))
    solver.run()
    found = solver.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return np.array(solver.getSolution().col_value) if found else None


def is_infeasible(solver):
    return solver.getModelStatus() == highspy.HighsModelStatus.kInfeasible
