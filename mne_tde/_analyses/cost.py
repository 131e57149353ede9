"""Estimating the memory and the time of a request, before it is transformed."""

from dataclasses import dataclass
from itertools import product

from .._estimators.bands import Band
from .._estimators.options import Options
from .._input.grid import Grid
from .._methods.base import Method
from .._methods.table import OF_SPECTRA
from .._utils.memory import memory_limit
from .._utils.messages import OptionError, option, warn
from .._utils.workers import Workers

_LONG_SECONDS = 600  # Longer work gets a warning.
_MULTIPLY_ADDS_A_SECOND = 4e10  # Of one core, in a matrix product
# In multiply-adds: forming one term, finishing one mean, and one lag of a curve.
_TERM_COST, _MEAN_COST, _LAG_COST = 20, 100, 400


@dataclass(frozen=True)
class Size:
    """How much data a request has."""

    n_pairs: int
    n_curves: int  # Each pair counts as its seed's channels times its target's.
    n_segments: int
    n_blocks: int
    n_windows: int = 1  # Of a track, each with so many segments and a result of its own


def check_cost(size: Size, bands: list[Band], options: Options) -> None:
    """Refuse a result that cannot fit in memory, and announce long work."""
    _require_memory(size, bands, options)
    work = sum(
        _multiply_adds(OF_SPECTRA[name], band.grid, size, options)
        for name, band in product(options.methods, bands)
    )
    seconds = size.n_windows * work / _MULTIPLY_ADDS_A_SECOND
    # A cluster may have no workers yet, so it is asked only if the answer matters.
    if seconds > _LONG_SECONDS:
        n_workers = max(Workers(options.n_jobs).count, 1)
        if (seconds := seconds / n_workers) > _LONG_SECONDS:
            cheaper = ", ".join(_cheaper(size, bands, options))
            warn(
                f"This will take roughly {_rounded(seconds)} on {n_workers} core(s). "
                f"It is quicker with {cheaper}, or more cores in {option('n_jobs')}."
            )


def _require_memory(size: Size, bands: list[Band], options: Options) -> None:
    """Refuse a result that is too large, and name the option that costs the most."""
    # The result being made is held twice, and p-values take several copies.
    copies = len(options.methods) * len(bands) + 1
    n_lags = 2 * bands[0].grid.max_step + 1
    bytes_by_option = {
        f"{option('oversample')} or {option('max_delay')}": 4 * n_lags * copies,
        option("n_bootstrap"): 8 * options.n_resamples * copies,
        option("n_permutations"): 16 * options.n_permutations,
    }
    needed = size.n_pairs * size.n_windows * sum(bytes_by_option.values())
    limit = memory_limit()
    if needed > limit:
        windows = f" in {size.n_windows:,} windows" * (size.n_windows > 1)
        costliest = max(bytes_by_option, key=bytes_by_option.__getitem__)
        fewer = f"raise {option('step')}, " * bool(windows)
        raise OptionError(
            f"The result for {size.n_pairs:,} pair(s){windows} and {n_lags:,} lags "
            f"needs {needed / 1e9:,.1f} GB, and the limit is this process's memory, "
            f"{limit / 1e9:.1f} GB. Lower {costliest}, "
            f"{fewer}or take fewer pairs at a time."
        )


def _multiply_adds(method: Method, grid: Grid, size: Size, options: Options) -> float:
    """Estimate one method's work in one band and window, in multiply-adds.

    Each term of a spectrum is formed in every segment, and then summed over the blocks
    for every resample. The curve is then taken at every lag, for every resample and
    sign flip.
    """
    n_columns = 1 + options.n_resamples
    n_flips = options.n_permutations * method.robust
    n_means = n_columns + method.n_test_means(n_flips, _MEAN_COST)
    means = method.n_terms(grid) * (
        _TERM_COST * size.n_segments + n_means * (size.n_blocks + _MEAN_COST)
    )
    return float(size.n_curves) * (
        means + _LAG_COST * grid.max_step * (n_columns + n_flips)
    )


def _cheaper(size: Size, bands: list[Band], options: Options) -> list[str]:
    """List the changes that would make this request quicker."""
    has_more_terms = any(
        OF_SPECTRA[name].n_terms(band.grid) > OF_SPECTRA["adaptive"].n_terms(band.grid)
        for name, band in product(options.methods, bands)
    )
    choices = {
        option("method", "adaptive"): has_more_terms,
        f"a lower {option('fmax')}": True,
        f"a lower {option('oversample')}": options.oversample > 1,
        f"a larger {option('block_size')}": size.n_blocks > 2 * _MEAN_COST,
        "fewer pairs": size.n_pairs > 1,
    }
    return [choice for choice, helps in choices.items() if helps]


def _rounded(seconds: float) -> str:
    """Format a duration to one significant digit, in minutes or hours."""
    size, unit = (60, "minutes") if seconds < 7200 else (3600, "hours")
    return f"{float(f'{seconds / size:.1g}'):,.0f} {unit}"
