"""The words and numbers that tables, figures and reports share."""

from collections import Counter
from typing import Any

import numpy as np

from .._curves.methods import METHODS
from .._messages import option
from .._quality.verdicts import VERDICTS
from .container import Delays

# Of the estimate's height. In real responses, lobes this close swap between sessions.
RIVAL_HEIGHT = 0.8


def counted(count: int, noun: str) -> str:
    """Give a count with its noun."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def milliseconds(seconds: float, step: float) -> str:
    """Format a time with enough decimals to tell apart lags that are ``step`` apart."""
    decimals = max(1, int(np.ceil(-np.log10(1e3 * step) - 1e-9)))
    return f"{1e3 * seconds:.{decimals}f}"


def signs(polarities: np.ndarray) -> list[str]:
    """Format polarities."""
    return [{1: "+", -1: "-"}.get(sign, "") for sign in polarities]


def upper_bound(seconds: float) -> str:
    """Format a resolution, rounded up to two digits."""
    unit = 10 ** (np.floor(np.log10(1e3 * seconds)) - 1)
    return f"< {np.ceil(1e3 * seconds / unit - 1e-6) * unit:g} ms"


def count_verdicts(verdicts: np.ndarray) -> str:
    """Count each verdict, the reliable ones first."""
    counts = Counter(verdicts)
    if len(verdicts) == 1:
        return str(verdicts[0])
    shown = [name for name in VERDICTS if counts[name]]
    if not counts["reliable"] and not counts["unassessed"]:
        shown.insert(0, "reliable")
    return ", ".join(f"{counts[name]:,} {name}" for name in shown)


def method_and_band(attrs: dict[str, Any]) -> str:
    """Name the estimator and its band."""
    variant = f" M{attrs['variant']}" if attrs["variant"] != 1 else ""
    auto = "auto band in " * bool(attrs["fmin_auto"] or attrs["fmax_auto"])
    return f"{attrs['method']}{variant}, {auto}{attrs['fmin']:g}-{attrs['fmax']:g} Hz"


def search_of(attrs: dict[str, Any]) -> list[str]:
    """Name what the search was narrowed to."""
    parts = {1: ["upright lobes"], -1: ["inverted lobes"]}.get(attrs["polarity"], [])
    if not np.isnan(attrs["lag_min"]):
        parts.append(
            f"lags {1e3 * attrs['lag_min']:g} to {1e3 * attrs['lag_max']:g} ms"
        )
    return parts


def headline(delays: Delays) -> str:
    """Give a result's verdicts and settings in one line."""
    attrs = delays.xarray.attrs
    length = 1e3 * attrs["n_times"] / delays.sfreq
    settings = [
        method_and_band(attrs),
        *search_of(attrs),
        f"{delays.n_epochs_used} segments of {length:g} ms",
        counted(len(delays), "pair"),
    ]
    if not delays.bootstrap.shape[1]:
        settings.append("no bootstrap")
    return f"{count_verdicts(delays.verdict)} | {', '.join(settings)}"


def advice(delays: Delays, *, every: bool) -> list[str]:
    """Explain every verdict but "reliable", or the commonest, with options marked."""
    counts = Counter(delays.verdict).most_common(None if every else 1)
    lines = [
        f"{name}: {VERDICTS[name].advice}."
        for name, _ in counts
        if name != "reliable" or not every
    ]
    failed = np.isin(delays.verdict, ["no_lag", "ambiguous", "doubtful"]).any()
    if failed and not delays.reliable.any() and not METHODS[delays.method].adaptive:
        lines.append(
            f"{delays.method} found no reliable delay. Try "
            f"{option('method', 'adaptive')}, which finds the band by itself."
        )
    return [*lines, *filter(None, [scarcity(delays)])]


def scarcity(delays: Delays) -> str:
    """Warn if no more pairs are reliable than an interval is allowed to miss."""
    count = int(delays.reliable.sum())
    lagged = count + np.isin(delays.verdict, ["ambiguous", "too_short"]).sum()
    if not 0 < count <= (1 - delays.xarray.attrs["confidence_level"]) * lagged:
        return ""
    return (
        f"Of {lagged:,} pairs with a lag, only {count:,} passed. So few can pass by "
        "chance: trust them only if they recur in other data."
    )


def other_lobes(delays: Delays, row: int) -> str:
    """Name a pair's second path, and any lobe that nearly ties with its estimate."""
    if delays.verdict[row] in ("too_short", "no_lag", "damaged"):
        return ""
    path, delay, height = (
        delays.xarray.variables[f"peak_{name}"].values[row]
        for name in ("path", "delay", "height")
    )
    step = delays.lags[1] - delays.lags[0]
    listed = ~np.isnan(delay)
    if not listed.any():
        return ""
    own = np.nanargmin(np.abs(np.abs(delay) - abs(delays.delay[row])))
    others = listed & (np.abs(delay) > delays.resolution[row])
    others[own] = False
    kinds = {
        "rival lobe": (path == path[own]) & (height >= RIVAL_HEIGHT * height[own]),
        "second path": path != path[own],
    }
    return "; ".join(
        f"{kind} at {milliseconds(delay[(others & found).argmax()], step)} ms"
        for kind, found in kinds.items()
        if (others & found).any()
    )
