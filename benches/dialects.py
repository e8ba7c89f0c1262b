"""Counts how many of ProbLog's system tests and cplint's examples icl answers as they do, and times
decisions beside `problog dt`.

    python3 benches/dialects.py PROBLOG [CPLINT [PACKS]]

PROBLOG and CPLINT are checkouts. PACKS is a folder that holds cplint, bddem, matrix and auc, if
swipl does not have them installed. `problog` and `swipl` must be on the path, and $ICL names the
binary. The exit status is 1 if any number differs.
"""
import json
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ICL = os.environ.get("ICL", "target/release/icl")
SECONDS = 20


def run(*command):
    try:
        done = subprocess.run(command, capture_output=True, text=True, timeout=SECONDS,
                              stdin=subprocess.DEVNULL)
    except subprocess.TimeoutExpired:
        return None
    return done.stdout


def icl(path, *arguments):
    """The results, or None if there is an error."""
    output = run(ICL, "--json", "--batch", str(path), *arguments)
    replies = [json.loads(line) for line in (output or "").splitlines()]
    if output is None or any("error" in reply for reply in replies):
        return None
    return [reply for reply in replies if "warning" not in reply]


def close(a, b):
    return abs(a - b) <= 1e-6 * max(abs(a), 1e-3)


def normal(numbers):
    """Each possible goal, spelt as both systems would."""
    def spelt(goal):
        goal = re.sub(r"[\s']", "", goal).replace("~", "\\+")
        return re.sub(r"(?<!\w)[A-Z_]\w*", "_", goal)
    return {spelt(goal): number for goal, number in numbers if number > 1e-12}


def expected_in(text):
    """The goals and numbers that a system test states in its comments."""
    blocks = re.findall(r"^%\s?Expected outcome.*\n((?:%\s.*\S.*\n)*)", text, flags=re.M)
    rows = re.findall(r"^%\s+(.*?)\s+([-\d.e]+)\s*$", "".join(blocks), flags=re.M)
    rows += re.findall(r"^query\((.*)\)\s*\.\s*% outcome:\s*([\d.]+)", text, flags=re.M)
    return [(goal, float(number)) for goal, number in rows]


def system_tests(problog):
    counts = {"right": 0, "refused": 0, "wrong": 0}
    for path in sorted(Path(problog, "test").glob("*.pl")):
        if not (expected := expected_in(path.read_text())):
            continue
        if (results := icl(path)) is None:
            counts["refused"] += 1
            continue
        answers = [answer for result in results for answer in result.get("answers", [])]
        found = normal((answer["goal"], answer["probability"]) for answer in answers)
        wanted = normal(expected)
        right = all(abs(found.get(goal, 0) - wanted.get(goal, 0)) < 1e-6 for goal in found | wanted)
        counts["right" if right else "wrong"] += 1
        if not right:
            print(f"{path.name}: {found}, not {wanted}", file=sys.stderr)
    return counts


def cplint_answers(path, queries, packs):
    """For each query, the list of its numbers."""
    attach = f"attach_packs('{packs}'), " if packs else ""
    each = "\\+ \\+ (catch(findall(Result, {}, L), _, L = null), format('~nRESULT ~w~n', [L]))"
    goals = ", ".join(each.format(query) for query in queries)
    output = run("swipl", "-g", f"{attach}consult('{path}')", "-g", goals, "-t", "halt")
    return [json.loads(found) for found in re.findall(r"^RESULT (.*)$", output or "", flags=re.M)]


def examples(cplint, packs):
    loading, counts = {"right": 0, "refused": 0, "wrong": 0}, {"right": 0, "refused": 0, "wrong": 0}
    for path in sorted(Path(cplint, "prolog", "examples").glob("*.*pl")):
        text = path.read_text(errors="replace")
        if "library(pita)" not in text:
            continue
        loads = icl(path) is not None
        loading["right" if loads else "refused"] += 1
        asked = re.findall(r"\?-\s*(prob\(.*?),\s*[A-Z]\w*\s*\)\s*(?:\.|,\s*bar)", text)
        queries = [f"{start}, Result)" for start in dict.fromkeys(asked)]
        if not loads or not queries:
            continue
        for query, wanted in zip(queries, cplint_answers(path, queries, packs)):
            if wanted is None:
                continue
            if (results := icl(path, "-q", query)) is None:
                counts["refused"] += 1
                continue
            found = [float(answer["bindings"]["Result"]) for answer in results[-1]["answers"]]
            found, wanted = (sorted(x for x in numbers if x > 1e-14) for numbers in (found, wanted))
            right = len(found) == len(wanted) and all(map(close, wanted, found))
            counts["right" if right else "wrong"] += 1
            if not right:
                print(f"{path.name}: {query} is {found}, not {wanted}", file=sys.stderr)
    return loading, counts


def marketing(people):
    """Viral marketing on a ring with chords, so that every decision bears on every reward."""
    lines = [f"person({i})." for i in range(people)]
    lines += [f"trusts({i}, {(i + step) % people})." for i in range(people) for step in (1, 3)]
    return "\n".join(lines + [
        "?::marketed(X) :- person(X).",
        "0.3::buys(X) :- marketed(X).",
        "0.4::buys(X) :- trusts(X, Y), buys(Y).",
        "utility(buys(X), 5) :- person(X).",
        "utility(marketed(X), -2) :- person(X).",
    ])


def time_decisions(name, path):
    """Prints a row, and returns whether the two agree."""
    start = time.perf_counter()
    ours = icl(path)[-1]["expected_utility"]
    middle = time.perf_counter()
    theirs = re.search(r"SCORE: (.*)", run("problog", "dt", str(path)) or "")
    took = f"{time.perf_counter() - middle:.2f} s" if theirs else f"over {SECONDS} s"
    print(f"| {name} | {ours:.6f} | {1000 * (middle - start):.1f} ms | {took} |")
    return theirs is None or close(float(theirs[1]), ours)


def main(problog, cplint=None, packs=None):
    rows = {"ProbLog's system tests": system_tests(problog)}
    if cplint:
        rows["cplint's examples, loading"], rows["Their queries"] = examples(cplint, packs)
    print("| Files | Right | Refused | Wrong |\n|---|---|---|---|")
    for name, counts in rows.items():
        print(f"| {name} | {counts['right']} | {counts['refused']} | {counts['wrong']} |")

    print("\n| Decisions | Expected utility | icl | problog dt |\n|---|---|---|---|")
    agree = [time_decisions(name, Path(problog, "test", "dtproblog", f"{name}.pl"))
             for name in ("umbrella", "mut_exl", "viralmarketing")]
    with tempfile.TemporaryDirectory() as folder:
        for people in (8, 10, 12):
            path = Path(folder, "marketing.pl")
            path.write_text(marketing(people))
            agree.append(time_decisions(f"Marketing to {people} people", path))
    return 0 if all(agree) and not any(counts["wrong"] for counts in rows.values()) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if 2 <= len(sys.argv) <= 4 else __doc__)
