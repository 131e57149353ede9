"""Settings for all tests, the examples in the README and docstrings included."""

import gc

import matplotlib as mpl
import pytest

mpl.use("Agg")


def pytest_collection_finish():
    gc.freeze()  # Or every full collection walks all the imported libraries.


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")
