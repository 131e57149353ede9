"""Reading a saved result of any kind."""

import os
from typing import Any

from ._connectivity import DelayConnectivity
from ._result.netcdf import read_dataset
from ._studies.combination import DelayCombination
from ._studies.comparison import DelayComparison
from ._studies.course import DelayTrack

_STUDIES = {
    kind._layout.format: kind
    for kind in (DelayComparison, DelayTrack, DelayCombination)
}


def read_delays(fname: str | os.PathLike[str]) -> Any:
    """Read a result that its ``save`` method wrote.

    Parameters
    ----------
    fname : path-like
        A file from this or any earlier release.

    Returns
    -------
    result : DelayConnectivity | DelayComparison | DelayTrack | DelayCombination
        The result that was saved, wholly in memory.

    Raises
    ------
    ValueError
        If the file is damaged, of another kind, or in a newer format.
    """
    others = {name: kind._layout.missing for name, kind in _STUDIES.items()}
    dataset = read_dataset(fname, others)
    return _STUDIES.get(dataset.attrs["format"], DelayConnectivity)(dataset)
