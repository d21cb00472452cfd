"""Prints an Open-PSA tree's top probability, and the processor time that it took after imports."""

import sys
import time
from pathlib import Path

import numpy as np

from livealloc.admission import admit
from livealloc.collector import collect_seldom
from livealloc.importers.reading import read_architecture
from livealloc.model import validate
from livealloc.problem.problem import Problem


def imported(path):
    return read_architecture([Path(path)], environment={}).whole.document


def top_probability(document):
    modules = {name: module | {"replicas": 1} for name, module in document["modules"].items()}
    model = validate(document | {"modules": modules})
    admit(model)
    return float(-np.expm1(-Problem(model).score(np.empty((1, 0))).values[0, 0]))


if __name__ == "__main__":
    collect_seldom()  # As the command line does.
    started = time.process_time()
    print(top_probability(imported(sys.argv[1])), time.process_time() - started)
