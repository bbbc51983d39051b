"""Time the working tree against a base commit, and fail if a case has become slower."""

import argparse
import sys

from builds import WORK, install, install_commit
from comparison import compare
from harness import PROJECT, Unavailable, all_cases, measure


def timer(module, case, package):
    return lambda: measure(module, case, seconds=0.5, package=package)["seconds"]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("base", help="a commit, branch or tag")
    parser.add_argument("names", nargs="*", help="only the cases whose name contains one of these")
    parser.add_argument("--tolerance", type=float, default=0.05, help="slow-down allowed (0.05)")
    options = parser.parse_args()
    cases = [(m, case) for m, case in all_cases(options.names) if options.names or not case.slow]
    if not cases:
        parser.error("no case has such a name; see benchmark.py --list")
    try:
        base = install_commit(options.base)
    except Unavailable as reason:
        return str(reason)
    tree = install(PROJECT, WORK / "tree")

    verdicts = []
    for module, case in cases:
        time_base, time_tree = timer(module, case, base), timer(module, case, tree)
        try:
            time_base()
        except (Unavailable, RuntimeError) as reason:
            print(f"{case.name:28}not run on the base: {str(reason).splitlines()[-1]}")
            continue
        ratio, rounds, slower = compare(time_base, time_tree, options.tolerance)
        verdict = "SLOWER" if slower else "ok"
        print(f"{case.name:28}{ratio:5.2f} × base in {rounds:2} rounds  {verdict}", flush=True)
        verdicts.append(slower)
    return int(any(verdicts)) if verdicts else "no case could be compared"


if __name__ == "__main__":
    sys.exit(main())
