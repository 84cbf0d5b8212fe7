"""Run as a program, this is tankctl on a computer that needs ten seconds for its first fits."""

import time
from itertools import count

from tankctl.__main__ import main
from tankctl.analysis.fit.model import DepthModel

PROGRAM = ("-P", __file__)  # or the folders beside this file would hide packages of their names
SLOW_TRIALS, TRIAL_S = 20, 0.5


def slow_down():
    linearise, trials = DepthModel.linearise, count()

    def slowly(*arguments):
        if next(trials) < SLOW_TRIALS:
            time.sleep(TRIAL_S)
        return linearise(*arguments)

    DepthModel.linearise = slowly


if __name__ == "__main__":
    slow_down()
    main()
