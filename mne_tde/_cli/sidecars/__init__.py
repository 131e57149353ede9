"""What a BIDS dataset says of a recording in the files beside it.

mne-bids is not used. It borrows the sidecars of other recordings, drops the seams that
only the recording has, and refuses tables from a spreadsheet.
"""

from .apply import KINDS, Compared, apply_sidecars, kinds_to_read
from .inheritance import DATATYPES, entities_of

__all__ = [
    "DATATYPES",
    "KINDS",
    "Compared",
    "apply_sidecars",
    "entities_of",
    "kinds_to_read",
]
