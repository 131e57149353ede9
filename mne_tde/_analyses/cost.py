"""Refusing a request that is too large, and announcing a slow one, before the work."""

from itertools import product

from .._estimators.bands import Band
from .._estimators.options import Options
from .._input.grid import Grid
from .._methods.base import Method
from .._methods.table import OF_SPECTRA
from .._utils.memory import memory_in_use, memory_limit
from .._utils.messages import OptionError, option, warn
from .._utils.workers import Workers
from .footprint import Footprint, Needs, Size

_LONG_SECONDS = 600  # Longer work gets a warning.
_MULTIPLY_ADDS_A_SECOND = 4e10  # Of one core, in a matrix product
# In multiply-adds: forming one term, finishing one mean, and one lag of a curve.
_TERM_COST, _MEAN_COST, _LAG_COST = 20, 100, 400


def check_cost(
    size: Size, bands: list[Band], options: Options, footprint: Footprint
) -> None:
    """Refuse work that cannot fit in memory, and announce long work."""
    windows = f" in {size.n_windows:,} windows" * (size.n_windows > 1)
    request = (
        f"The analysis of {size.n_pairs:,} pair(s){windows}, with {size.n_segments:,} "
        f"segments and {2 * bands[0].grid.max_step + 1:,} lags,"
    )
    fewer = f"raise {option('step')}, " * bool(windows)
    require_memory(
        footprint(size, bands, options),
        request,
        f"{fewer}or take fewer pairs at a time",
    )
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
                f"This could take roughly {_rounded(seconds)} on {n_workers} core(s). "
                f"It is quicker with {cheaper}, or more cores in {option('n_jobs')}."
            )


def require_memory(needs: Needs, request: str, otherwise: str) -> None:
    """Refuse work that is too large, with the advice that saves the most."""
    limit = memory_limit()
    if (needed := needs.total()) > limit - (used := memory_in_use(limit)):
        raise OptionError(
            f"{request} needs {needed / 1e9:,.1f} GB beside the {used / 1e9:.1f} GB in "
            f"use, and the limit is this process's memory, {limit / 1e9:.1f} GB. "
            f"{needs.most_common(1)[0][0]}, {otherwise}."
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
