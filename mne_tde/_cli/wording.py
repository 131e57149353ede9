"""The messages of estimate_delays, in terms of the flags."""

import re

# Remedies that only Python offers.
_PHRASES = {
    "pass an events array, or use duration=": "use --stim-channel or --duration",
    "with indices or picks": "with --seeds and --targets, or with --picks",
    "instead of events": "instead of --events",
    "(reject_by_annotation,": "(--ignore-bad-spans,",
    "marked in info['bads']": "marked as bad in the file",
    "-1 for all cores, or None": "or -1 for all cores",
    "; in an array, time must be the last axis": "",
    "pass them as Epochs": "save them as an epochs file",
    "a name or tuple for scipy.signal.get_window, such as ('tukey', 0.25)": (
        "a window of scipy.signal.get_window, such as --window tukey 0.25"
    ),
}
_PARAMETER = re.compile(
    r"""(?<!\w)(?:'[^']*'|"[^"]*")"""  # Quoted text is the user's own.
    r"|(?<![\w-])(?P<name>[ft]min|[ft]max|max_delay|oversample|duration|picks|variant"
    r"|n_bootstrap|n_permutations|n_jobs|confidence_level"
    r"|(?:method|rng)(?= must)|(?:events|window)(?==))\b"
    r"(?:(?P<has_value>=(?=[-\w'(\[]))|=)?"
)


def in_flags(message: str) -> str:
    """Turn ``max_delay=0.02`` into ``--max-delay 0.02``, and so on."""
    for phrase, replacement in _PHRASES.items():
        message = message.replace(phrase, replacement)
    return _PARAMETER.sub(_as_flag, message)


def _as_flag(match: re.Match[str]) -> str:
    if not match["name"]:
        return match[0]
    return "--" + match["name"].replace("_", "-") + " " * bool(match["has_value"])
