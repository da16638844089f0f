import os
from pathlib import Path

import pytest

os.environ["MPLBACKEND"] = "agg"


@pytest.fixture(params=["fast", "reference"])
def backend(request):
    return request.param


@pytest.fixture
def outside_data():
    """The folder of other people's results, which is not part of the project."""
    folder = Path(os.environ.get("QUINCUNX_CASES", Path(__file__).parents[2] / "shared" / "cases"))
    if not folder.is_dir():
        pytest.skip("the outside data is absent: set QUINCUNX_CASES to its folder")
    return folder


@pytest.fixture
def pyplot():
    from matplotlib import pyplot

    yield pyplot
    pyplot.close("all")
