"""The copies that a result hands out, so that changing one leaves the result alone."""

from weakref import WeakValueDictionary

import numpy as np

# A row keeps its whole array alive. If a loop that keeps `result.curves[i]` for every i
# would hold more bytes than this, the rows share one copy.
_HELD_BY_ROWS = 2**27
# By the identity of the stored array: its last copy, and the view that the user got
_COPIES: WeakValueDictionary[int, np.ndarray] = WeakValueDictionary()
_GIVEN: WeakValueDictionary[int, np.ndarray] = WeakValueDictionary()


def copy_of(stored: np.ndarray) -> np.ndarray:
    """Return a copy. A large one serves again while only unchanged slices hold it."""
    has_rows = stored.ndim > 1 and stored.dtype.kind == "f"
    if not has_rows or len(stored) * stored.nbytes <= _HELD_BY_ROWS:
        return stored.copy()
    key = id(stored)
    copy = None if key in _GIVEN else _COPIES.get(key)
    if copy is None or not np.array_equal(_bits(copy), _bits(stored)):
        copy = _COPIES[key] = stored.copy()
    # A slice of a view refers to the copy, and not to the view.
    given = _GIVEN[key] = copy.view()
    return given


def _bits(values: np.ndarray) -> np.ndarray:
    """View floats as integers, among which NaN equals NaN."""
    return values.view(f"u{values.itemsize}")
