#!/usr/bin/env python3
"""Times best_plan with no horizon beside SARSOP, each as a whole process, and prints two tables.

usage: python3 benches/pomdp.py FOLDER

FOLDER holds files in Cassandra's format, or has them in pomdp/. Those that are named below are run
if they are there. The environment may set:
  ICL     an icl binary (default: target/release/icl)
  SARSOP  SARSOP's pomdpsol (default: the one on PATH; with none, only icl runs)
"""
import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
ICL = os.path.abspath(os.environ.get("ICL", ROOT / "target" / "release" / "icl"))
SARSOP = os.environ.get("SARSOP") or shutil.which("pomdpsol")
PRECISION = 0.001
RACE_S = 20
REPEATS = 7
TO_PRECISION = ["tiger.95.POMDP", "cheese.95.POMDP", "4x3.95.POMDP", "shuttle.95.POMDP"]
RACES = ["Hallway.pomdp", "TagAvoid.pomdp"]
# SARSOP prints six digits.
ROUNDING = 1e-4


@dataclass
class Run:
    low: float
    high: float
    seconds: float
    lines: int = 0

    def bounds(self):
        return f"{self.low:.4f} to {self.high:.4f}"


def timed(command, folder=None):
    start = time.perf_counter()
    out = subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8").stdout
    return out, time.perf_counter() - start


def icl(model):
    out, seconds = timed([ICL, "--json", "--timeout", str(RACE_S), model, "-q", "best_plan"])
    result = json.loads(out.splitlines()[-1])
    lines = sum(len(text.splitlines()) for text in [result["plan"], *result["procs"]])
    return Run(result["expected_utility"], result["upper_bound"], seconds, lines)


def sarsop(model):
    with tempfile.TemporaryDirectory() as folder:
        # It knows the format by an extension in lower case.
        shutil.copy(model, Path(folder) / "model.pomdp")
        options = ["--precision", str(PRECISION), "--timeout", str(RACE_S)]
        out, seconds = timed([os.path.abspath(SARSOP), *options, "model.pomdp"], folder)
    # The columns are time, trials, backups, lower bound, upper bound and three more.
    rows = [line.split() for line in out.splitlines() if re.match(r" *[\d.]+ +\d+ +\d+ ", line)]
    return Run(float(rows[-1][3]), float(rows[-1][4]), seconds)


def median(solver, model):
    runs = [solver(model) for _ in range(REPEATS)]
    runs[0].seconds = statistics.median(run.seconds for run in runs)
    return runs[0]


def check(model, ours, theirs):
    if theirs and (ours.low > theirs.high + ROUNDING or theirs.low > ours.high + ROUNDING):
        sys.exit(f"{model.name}: icl gives {ours.bounds()}, but SARSOP {theirs.bounds()}")


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def table(*headings):
    print()
    row(*headings)
    print("|---" * len(headings) + "|")


def duration(run):
    if run is None:
        return ""
    return f"{run.seconds * 1000:.3g} ms" if run.seconds < 1 else f"{run.seconds:.3g} s"


def main():
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    folder = Path(sys.argv[1]).resolve()
    if (folder / "pomdp").is_dir():
        folder /= "pomdp"

    table(f"To precision {PRECISION}", "Bounds", "Lines of plan", "icl", "SARSOP")
    for model in filter(Path.exists, (folder / name for name in TO_PRECISION)):
        ours, theirs = median(icl, model), median(sarsop, model) if SARSOP else None
        check(model, ours, theirs)
        row(model.name, ours.bounds(), ours.lines, duration(ours), duration(theirs))
    for name in ["tiger", "robot"]:
        ours = icl(name)
        row(f"library({name}), no discount", ours.bounds(), ours.lines, duration(ours), "")

    table(f"After {RACE_S} s", "icl", "Lines of plan", "SARSOP")
    for model in filter(Path.exists, (folder / name for name in RACES)):
        ours, theirs = icl(model), sarsop(model) if SARSOP else None
        check(model, ours, theirs)
        row(model.name, ours.bounds(), ours.lines, theirs.bounds() if theirs else "")


if __name__ == "__main__":
    main()
