"""Run each workflow beside its peer, and print the table of docs/performance.md."""

import argparse
import sys

from builds import RELEASE, install_commit
from harness import RELEASED, Unavailable, all_cases, measure

COLUMNS = (
    "Case",
    "Time",
    "Peak GB",
    "Peer",
    "Its time",
    "Its GB",
    "Ratio",
    "2 threads",
    "Of GEMM",
    "10× points",
)
PRODUCT_FLOPS = 2 * 3000**3
# Cases that have one peer share its measurement.
PEERS = {}


def seconds(value):
    return f"{value * 1e3:.3g} ms" if value < 0.1 else f"{value:.3g} s"


def measure_peer(module, case):
    if case.peer == RELEASED:
        return measure(module, case, package=install_commit(RELEASE))
    if case.peer not in PEERS:
        PEERS[case.peer] = measure(module, case, "peer")
    return PEERS[case.peer]


def run_case(module, case, product_rate, options):
    """A row of the table, and the remarks on it: notes, and targets with their verdicts."""
    ours = measure(module, case)
    row = dict.fromkeys(COLUMNS, "") | {
        "Case": case.title,
        "Time": seconds(ours["seconds"]),
        "Peak GB": f"{ours['gb']:.2f}",
    }
    notes = dict(ours["notes"])
    targets = [
        ("matrix products", ours["seconds"] * product_rate / PRODUCT_FLOPS, "<", case.most_seconds),
        ("GB", ours["gb"], "<", case.most_gb),
    ]
    if case.flops:
        row["Of GEMM"] = f"{case.flops / ours['seconds'] / product_rate:.0%}"
    if case.peer and not options.no_peers:
        try:
            peer = measure_peer(module, case)
        except Unavailable as reason:
            notes["peer not run"] = reason
        else:
            ratio = peer["seconds"] / ours["seconds"]
            row |= {"Peer": case.peer_name or case.peer, "Its time": seconds(peer["seconds"])}
            row |= {"Its GB": f"{peer['gb']:.2f}", "Ratio": f"{ratio:.3g}"}
            notes |= {f"peer's {name}": value for name, value in peer["notes"].items()}
            targets.append(("ratio", ratio, ">", case.least_ratio))
    if not options.quick:
        speedup = measure(module, case, thread_count=1)["seconds"] / ours["seconds"]
        row["2 threads"] = f"{speedup:.2f}"
        targets.append(("speed-up", speedup, ">", case.least_speedup))
        if case.grows:
            larger = measure(module, case, scale=10)
            growth = larger["seconds"] / ours["seconds"]
            row["10× points"] = f"{growth:.1f}, {larger['gb']:.2f} GB"
            targets.append(("growth", growth, "<", case.most_growth))
    remarks = [f"{k} {v:.4g}" if isinstance(v, float) else f"{k} {v}" for k, v in notes.items()]
    for what, value, sense, limit in targets:
        if limit is not None:
            met = value <= limit if sense == "<" else value >= limit
            remarks.append(f"{what} {value:.3g} {sense} {limit:.3g} {'met' if met else 'MISSED'}")
    return row, remarks


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help="only the cases whose name contains one of these")
    parser.add_argument(
        "--quick", action="store_true", help="skip one thread and ten times the points"
    )
    parser.add_argument("--no-peers", action="store_true", help="time only sphinverse")
    parser.add_argument("--list", action="store_true", help="list the cases")
    options = parser.parse_args()
    cases = list(all_cases(options.names))
    if not cases:
        parser.error("no case has such a name; see --list")
    if options.list:
        print("\n".join(f"{case.name:28}{case.title}" for _, case in cases))
        return 0

    [(module, product)] = all_cases(["matrix_product"])
    product_rate = product.flops / measure(module, product, seconds=1)["seconds"]
    print(f"Matrix product (GEMM) on two threads: {product_rate / 1e9:.0f} Gflop/s\n")
    print("| " + " | ".join(COLUMNS) + " |\n|" + "---|" * len(COLUMNS), flush=True)
    all_remarks = []
    for module, case in cases:
        try:
            row, remarks = run_case(module, case, product_rate, options)
            print("| " + " | ".join(row.values()) + " |", flush=True)
        except Unavailable as reason:
            remarks = [f"not run: {reason}"]
        if remarks:
            all_remarks.append(f"- {case.name}: {'; '.join(remarks)}")
    print("\n" + "\n".join(all_remarks))
    return int(any("MISSED" in remark for remark in all_remarks))


if __name__ == "__main__":
    sys.exit(main())
