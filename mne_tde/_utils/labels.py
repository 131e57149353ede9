"""Reading pandas objects, whose rows have an index as well as an order.

Text in an index names the rows. Whole numbers may be names too, or may only be what
sorting left of the rows' positions.
"""

import sys
from collections.abc import Iterable
from typing import Any

import numpy as np

from .checks import listing
from .messages import OptionError, option


def is_pandas(value: Any) -> bool:
    """Tell whether a value is a Series or a DataFrame, without loading pandas."""
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(value, pandas.Series | pandas.DataFrame)


def row_names(value: Any) -> list[str] | None:
    """Return the index of a pandas object as text, unless it only holds numbers."""
    if not is_pandas(value) or not any(isinstance(row, str) for row in value.index):
        return None
    return [str(row) for row in value.index]


def require_one_order(name: str, value: Any, numbers: Any = None) -> None:
    """Refuse a pandas object whose index assigns its rows otherwise than their order.

    Parameters
    ----------
    name : str
        What the error calls the object.
    value : object
        Anything else than a pandas object passes.
    numbers : array-like | None
        The numbers of the things that the rows are for, in order. By default, their
        positions. An index of any other numbers says nothing about them.
    """
    if not is_pandas(value) or not value.index.is_unique:
        return
    numbers = np.arange(len(value)) if numbers is None else numbers
    if value.index.dtype.kind not in "iu" or not value.index.isin(numbers).all():
        return
    in_order, by_index = (
        each.reset_index(drop=True) for each in (value, value.reindex(numbers))
    )
    if not in_order.equals(by_index):
        raise OptionError(
            f"{name} has the index {listing(value.index.tolist(), 5)}, as after "
            "sorting, so its order and its index assign the values differently. Pass "
            "its .to_numpy() to go by the order, or its .sort_index() to go by the "
            "index."
        )


def require_same_order(what: str, values: Iterable[Any]) -> None:
    """Refuse pandas objects that are read row by row, but order their rows unalike."""
    first, *others = [value.index for value in values if is_pandas(value)] or [None]
    for index in others:
        assert first is not None
        if len(index) != len(first) or index.equals(first):
            continue
        if set(index) == set(first):
            raise OptionError(
                f"{what} have the same index in different orders, "
                f"{listing(first.tolist(), 4)} and {listing(index.tolist(), 4)}. Sort "
                "them alike, or pass their .to_numpy() to go by the order."
            )


def by_row_name(name: str, table: Any) -> dict[str, Any]:
    """Map each entry of the index, as text, to its row."""
    names = table.index.map(str)
    if names.has_duplicates:
        raise OptionError(
            f"{option(name)} names {listing(names[names.duplicated()], 3)} more than "
            "once. Give each name one row."
        )
    return dict(zip(names, table.to_numpy(), strict=True))
