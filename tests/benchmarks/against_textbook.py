# SPDX-License-Identifier: GPL-3.0-or-later
"""Symbol errors beside those of the textbook receiver, which is given what we have to find."""

import argparse
import itertools

import numpy as np
from reference.textbook_link import cellular, is_no_worse, random_case


def errors_of(case):
    received = case.received()
    return case.errors(received, case.frames_found(received)), case.textbook_errors(received)


def is_described(case):
    """A short burst with very few pilots is refused, as no search could find it."""
    try:
        case.cells.waveform()
    except ValueError:
        return False
    return True


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1000, help="the first one")
    parser.add_argument("--cases", type=int, default=200)
    args = parser.parse_args()
    print("| Pilots | fdT | Textbook | Ours | Ratio |\n" + "| --- " * 5 + "|")
    for pilots, doppler in ("lte", 0.08), ("lte", 0.1), ("nr", 0.06):
        draws = [errors_of(cellular(pilots, doppler, args.seed + n)) for n in range(10)]
        ours, theirs = np.mean(draws, axis=0)
        print(f"| {pilots} | {doppler} | {theirs:.4f} | {ours:.4f} | {ours / theirs:.2f} |")

    ratios, misses = [], 0
    cases = filter(is_described, map(random_case, itertools.count(args.seed)))
    for case in itertools.islice(cases, args.cases):
        ours, theirs = errors_of(case)
        ratios.append((ours + 1e-3) / (theirs + 1e-3))
        if not is_no_worse(ours, theirs):
            misses += 1
            print(f"{case}: {ours:.4f} against {theirs:.4f}", flush=True)
    print(f"Worse in {misses} of {args.cases}. The median ratio is {np.median(ratios):.2f}.")


if __name__ == "__main__":
    main()
