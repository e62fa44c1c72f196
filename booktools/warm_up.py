"""Fetch MovieLens, list the fonts and compile the simulator and the fit, before any chapter."""

import matplotlib.font_manager  # noqa: F401

import tomlib as tom
from tomlib.simulation.policies import RANKINGS


def compile_kernels() -> None:
    """Each ranking compiles at its first use, and so does each form of the fit."""
    market = tom.Market(visibility=[1, 0.5, 0.2], quality=[0.2, 0.5, 0.9])
    for ranking in (*RANKINGS, [0, 1, 2], lambda *seen: [0, 1, 2]):
        tom.simulate(market, 2000, 1, ranking=ranking, progress=False)
    log = tom.purchase_log(tom.simulate(market, 200, 200, log=True, progress=False))
    tom.fit_feedback(log)
    tom.fit_feedback(log, position_bias=[1, 0.8, 0.6])


if __name__ == "__main__":
    compile_kernels()
    tom.movielens()
