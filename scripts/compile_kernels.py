"""Fills numba's cache, so that parallel test processes do not each compile the same kernels."""

from concurrent.futures import ProcessPoolExecutor

import qaudal
from qaudal.engine.example import town
from qaudal.engine.hydraulics.choose import warm_up


def sizing():
    qaudal.size(town(40), max_evaluations=3000)


def the_rest():
    qaudal.pipe_failures(town(40))
    qaudal.place_valves(town(40), max_evaluations=1000)


if __name__ == "__main__":
    warm_up()  # the solver first: both of the others call it
    with ProcessPoolExecutor(2) as pool:
        for compiling in [pool.submit(sizing), pool.submit(the_rest)]:
            compiling.result()
