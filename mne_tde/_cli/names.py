"""Matching channels to the rows of a table, however each spells their names."""

import re

# A type before the name, and a reference or padding after it. "Fp1-F7" stays as it is,
# since a bipolar channel lies at neither electrode.
_DECORATION = re.compile(r"^eeg[\s_:.-]*|([\s_:-]+(ref|le|ar|avg?|[am][12]))?[\s.]*$")
_OLD_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_SYNONYMS = _OLD_NAMES | {new: old for old, new in _OLD_NAMES.items()}


def match_names(channels: list[str], electrodes: list[str]) -> dict[str, str]:
    """Find each channel's electrode: by its exact name, or else by its plain one."""
    by_plain = {_plain(name): name for name in electrodes}
    synonyms = {_SYNONYMS[k]: name for k, name in by_plain.items() if k in _SYNONYMS}
    by_plain = synonyms | by_plain
    return {
        name: name if name in electrodes else by_plain[_plain(name)]
        for name in channels
        if name in electrodes or _plain(name) in by_plain
    }


def _plain(name: str) -> str:
    return _DECORATION.sub("", name.strip().casefold())
