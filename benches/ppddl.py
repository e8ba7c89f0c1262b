#!/usr/bin/env python3
"""Times `best_plan` on PPDDL problems beside Storm, and checks that the two agree.

usage: python3 benches/ppddl.py FOLDER

FOLDER is `benchmarks/mdp` of the Quantitative Verification Benchmark Set, which has each problem both in
PPDDL and in JANI. Storm reads the second, through stormpy (pip). Its time is reading, building and checking,
without Python's start; icl's is the whole process, with the plan printed. $ICL names the binary.
"""
import json
import statistics
import sys
import time
from pathlib import Path

import stormpy

sys.dont_write_bytecode = True
from run import duration, row, table
from systems import ICL, mebibytes, once

PROBLEMS = [
    ("tireworld", "p01.pddl"),
    ("tireworld", "p05.pddl"),
    ("exploding-blocksworld", "p01-n2-N5-s1.pddl"),
    ("elevators", "p10.pddl"),
    ("elevators", "p15.pddl"),
]
# Each system's time is the median of the runs that fit in this many seconds.
SECONDS = 3
# Storm's default value iteration is only this close.
TOLERANCE = 1e-4


def jani_of(folder, problem):
    index = json.loads((folder / "index.json").read_text(encoding="utf-8-sig"))
    return next(folder / entry["file"] for entry in index["files"] if problem in entry["original-file"])


def storm(jani):
    start = time.perf_counter()
    program, properties = stormpy.parse_jani_model(str(jani))
    model = stormpy.build_model(program, properties)
    result = stormpy.model_checking(model, properties[0], only_initial_states=True)
    value = float(result[model.initial_states[0]])
    return time.perf_counter() - start, value, model.nr_states


def icl(command, folder):
    seconds, out = once(command, folder)
    return seconds, json.loads(out.splitlines()[-1])["expected_utility"]


def median(run):
    """The median time, followed by whatever else the first run gave."""
    runs = [run()]
    while sum(seconds for seconds, *_ in runs) < SECONDS:
        runs.append(run())
    return statistics.median(seconds for seconds, *_ in runs), *runs[0][1:]


def main():
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    table("Problem", "States", "Value", "icl", "Memory", "Storm", "Storm / icl")
    for domain, problem in PROBLEMS:
        folder = Path(sys.argv[1]) / domain
        command = [ICL, "--json", problem, "-q", "best_plan"]
        ours, value = median(lambda: icl(command, folder))
        theirs, wanted, states = median(lambda: storm(jani_of(folder, problem)))
        if abs(value - wanted) > TOLERANCE:
            sys.exit(f"{domain} {problem}: icl gives {value}, and Storm {wanted}")
        name = f"{domain} {problem[:3]}"
        memory = f"{mebibytes(command, folder):.0f} MiB"
        row(name, f"{states:,}", f"{value:.6g}", duration(ours), memory, duration(theirs), f"{theirs / ours:.1f}")


if __name__ == "__main__":
    main()
