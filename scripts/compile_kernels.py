"""Fills numba's cache, so that parallel test processes do not each compile the same kernels."""

from concurrent.futures import ProcessPoolExecutor

from qaudal.engine.precompile import STEPS


def take(place):
    STEPS[place]()


if __name__ == "__main__":
    take(0)  # the solver first: all the others call it
    with ProcessPoolExecutor(2) as pool:
        list(pool.map(take, range(1, len(STEPS))))
