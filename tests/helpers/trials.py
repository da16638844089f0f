"""How much a run repeats itself. By default every value of every parameter is tried, but not every combination."""

import itertools
import os

#: Multiplies the number of random trials. Other values also give other draws, and any above 1 the long trials.
TRIALS = float(os.environ.get("QUINCUNX_TRIALS", "1"))
LONG_TRIALS = TRIALS > 1


def combinations(*axes, one_in):
    """For `parametrize`: a share of the product of the axes that holds every value of each. Long trials get all.

    The share is a set of diagonals, so each value meets every `one_in`-th value of another axis. For sizes that are to
    leave every remainder in a vector of two or four lanes, make `one_in` odd.
    """
    places = list(itertools.product(*(range(len(axis)) for axis in axes)))
    kept = [place for place in places if LONG_TRIALS or sum(place) % one_in == 0]
    for axis, used in zip(axes, zip(*kept, strict=True), strict=True):
        assert len(set(used)) == len(axis), f"one in {one_in} leaves out some of {axis}"
    return [tuple(axis[k] for axis, k in zip(axes, place, strict=True)) for place in kept]
