"""How long a trace takes beyond the run itself. The aim is under 0.3 s for any cell of the bundled reviews.

python benchmarks/trace.py [REVIEW ...]
"""

import os
import sys
import time

import networkx as nx
from ratewright.dsl.folders import bundled_reviews
from ratewright.dsl.review import load_review
from ratewright.dsl.trace.cells import find_cell
from ratewright.dsl.trace.labels import addresses
from ratewright.dsl.trace.steps import review_stage
from ratewright.renderers.audit.trace_json import json_pieces
from ratewright.renderers.audit.trace_text import View, trace_lines


def cells_to_try(run, figures):
    """The middle cell of the figures that most others feed, since those have the largest traces, and of a spread."""
    program, stage = run.program, review_stage(run)
    names = sorted((each.name for each in program.named.values()), key=lambda n: -len(nx.ancestors(program.graph, n)))
    chosen = dict.fromkeys([*names[: figures // 2], *names[:: max(1, 2 * len(names) // figures)]])
    steps = [step for step in map(stage.step, chosen) if len(step.present)]
    return [addresses(step, step.present[len(step.present) // 2 :][:1])[0] for step in steps]


def write_json(root):
    with open(os.devnull, "w", encoding="ascii") as nowhere:
        nowhere.writelines(json_pieces(root))


def seconds(run, cell, write):
    """CPU time from a finished run, with nothing kept from any other trace."""
    start = time.process_time()
    write(find_cell(review_stage(run), cell))
    return time.process_time() - start


def measure_trace(review, figures=60):
    """The slowest cell, its seconds and the median, for the full trace as JSON and for the terminal's default."""
    run = load_review(review).run()
    cells, found = cells_to_try(run, figures), {}
    for form, write in {"json": write_json, "text": lambda root: trace_lines(root, View())}.items():
        times = sorted((seconds(run, cell, write), cell) for cell in cells)
        # The slowest few are timed again, so that a pause of the machine does not pass for a slow trace.
        worst, cell = max((min(first, seconds(run, cell, write)), cell) for first, cell in times[-5:])
        found[form] = {"cells": len(cells), "worst": worst, "cell": cell, "median": times[len(times) // 2][0]}
    return found


if __name__ == "__main__":
    for name in sys.argv[1:] or bundled_reviews():
        for form, each in measure_trace(name).items():
            print(f"{name} {form}: worst {each['worst']:.3f} s ({each['cell']}), median {each['median']:.3f} s")
