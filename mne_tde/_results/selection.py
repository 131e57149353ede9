"""Choosing some of a result's pairs."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._utils.checks import listing
from .._utils.labels import is_pandas, require_one_order


@dataclass(frozen=True)
class PairIndex:
    """A result's pairs. Finding one takes the same time however many there are."""

    pairs: tuple[tuple[str, str], ...]

    @classmethod
    def of(cls, seed: Iterable[Any], target: Iterable[Any]) -> "PairIndex":
        """Pair the names of the seeds with those of the targets."""
        return cls(tuple(zip(map(str, seed), map(str, target), strict=True)))

    def select(self, key: Any) -> np.ndarray:
        """Turn a mask, positions, a pair of names or a list of such pairs into rows."""
        if is_pandas(key) and key.ndim == 1 and key.dtype.kind == "b":
            key = self._aligned(key)
        if _is_named(key):
            key = [key]
        if isinstance(key, list) and key and all(map(_is_named, key)):
            return np.array([self._row_of(tuple(pair)) for pair in key])
        rows = range(len(self.pairs))
        if isinstance(key, slice):
            return np.array(rows[key], dtype=int)
        chosen = _as_numbers(key)
        try:
            if chosen.dtype.kind == "b":
                return np.arange(len(rows))[chosen]
            return np.array([rows[at] for at in chosen.tolist()], dtype=int)
        except IndexError:
            raise IndexError(
                f"The result has {len(rows)} pair(s), which this selection does not "
                "fit. Use a mask with a value for each pair, or positions below that "
                "number."
            ) from None

    def _aligned(self, mask: Any) -> Any:
        """Put a Series in the order of the pairs, if its index names them."""
        named = list(mask.index)
        if len(named) == len(self.pairs) and set(named) == self._rows.keys():
            by_pair = dict(zip(named, mask, strict=True))
            if len(by_pair) == len(named):
                return [by_pair[pair] for pair in self.pairs]
        require_one_order("The mask", mask)
        return mask

    @cached_property
    def _rows(self) -> dict[tuple[str, ...], int]:
        """The first row of each pair."""
        return {pair: row for row, pair in reversed(list(enumerate(self.pairs)))}

    def _row_of(self, pair: tuple[str, ...]) -> int:
        if pair in self._rows:
            return self._rows[pair]
        if pair[::-1] in self._rows:
            raise KeyError(
                f"The result has {pair[::-1]}, not {pair}. Select that, and reverse "
                "the sign of its delay."
            )
        raise KeyError(
            f"The result has no pair {pair}. Choose from {listing(self.pairs, 6)}."
        )


def _as_numbers(key: Any) -> np.ndarray:
    """Return a mask or positions as a vector."""
    try:
        chosen = np.atleast_1d(np.asarray(key, dtype=object).tolist())
    except ValueError:  # Ragged, such as one name and a list of names
        chosen = np.atleast_1d(np.asarray(key, dtype=object))
    if chosen.ndim > 1 or isinstance(key, tuple) or chosen.dtype.kind not in "biu":
        if chosen.size or isinstance(key, tuple):
            raise TypeError(
                f"Pairs cannot be selected by {key!r}. Use a mask, a list of "
                "positions, two channel names as in result['C3', 'C4'], or a list of "
                "such pairs."
            )
        return np.empty(0, dtype=int)
    return chosen


def _is_named(key: Any) -> bool:
    return (
        isinstance(key, tuple | list)
        and len(key) == 2
        and all(isinstance(name, str) for name in key)
    )
