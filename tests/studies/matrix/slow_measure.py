"""A measure slow enough for a run to be interrupted, with the same values at any speed."""

import os
import time

import numpy as np


def product(x, y):
    time.sleep(float(os.environ.get("SECONDS_A_CALL", 0)))
    return float(np.mean(x * y) ** 2)
