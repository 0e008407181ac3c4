"""What every job answers, to compare one system with another. As a program, it writes a file."""

import json
import sys
from numbers import Real
from pathlib import Path

import numpy as np

from qaudal.tests.released.samples import RUNS


def answer(run):
    """The run's values, and of each of its layers the rows and the total of each numeric field."""
    result = RUNS[run]()
    found = {k: v for k, v in result.values.items() if isinstance(v, Real) and "seconds" not in k}
    for layer, table in result.layers.items():
        found[f"rows of {layer}"] = len(table)
        for field, values in table.columns.items():
            numbers = [abs(float(value)) for value in values if isinstance(value, Real)]
            if numbers and "seconds" not in field:
                found[f"{layer}.{field}"] = np.nansum(numbers)
    return {name: float(value) for name, value in found.items()}


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps({run: answer(run) for run in RUNS}), encoding="utf-8")
