"""The command line of a benchmark that has several parts, each called with `full` and `only`."""

import argparse

from qaudal.tests.support.public import NETWORKS


def run_parts(description, generated, public):
    """`public` are the parts that need the public networks; `generated` make their own."""
    parts = {part.__name__: part for part in (*public, *generated)}
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("parts", nargs="*", help=", ".join(parts))
    parser.add_argument("--full", action="store_true")
    parser.add_argument("--only", help="one case")
    given = parser.parse_args()
    for name in given.parts or parts:
        if parts[name] in generated or NETWORKS.exists():
            parts[name](given.full, given.only)
        else:
            print(f"{name}: skipped, since {NETWORKS} is not there")
