"""The memory that each analysis takes at its peak, foreseen from its size alone.

Each term counts the bytes of some arrays, with the temporary copies that the code makes
of them. ``benchmarks/memory.py`` holds these sums against the measured peaks.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .._estimators.bands import Band
from .._estimators.curves import column_batches
from .._estimators.options import Options
from .._estimators.resampling import N_JUDGED
from .._estimators.trials import N_SHIFTS
from .._estimators.wave_search import search_size
from .._inference.parallel import pairs_in_task
from .._input.grid import Grid
from .._input.positions import SensorArray
from .._methods.table import OF_SPECTRA
from .._utils.messages import option
from .._utils.workers import n_threads

# What lowers each part of the memory
_LAGS = f"Lower {option('oversample')} or {option('max_delay')}"
_RESAMPLES = f"Lower {option('n_bootstrap')}"
_FLIPS = f"Lower {option('n_permutations')}"
_SPECTRA = f"Lower {option('fmax')}, use less of the recording"
_BLOCKS = f"Raise {option('block_size')}"
_TRIALS = "Use fewer or shorter trials"
_PAIRS = f"Choose fewer channels with {option('picks')}"
_BUFFERS = 10**8  # The samples being read, and the other arrays of bounded size
MAX_POOLED = 32  # Subsets of a study. Their resampled curves are all held in memory.


@dataclass(frozen=True)
class Size:
    """How much data a request has."""

    n_pairs: int
    n_curves: int  # Each pair counts as its seed's channels times its target's.
    n_segments: int
    n_blocks: int
    n_channels: int  # That are read
    n_bins: int  # That are kept of each segment
    n_trials: int  # The dropped ones included
    n_spectra: int  # Of each channel. Overlapping windows may each have their own.
    n_windows: int = 1  # Of a track, each with so many segments and a result of its own
    n_disjoint: int = 1  # The windows that share no data


Needs: TypeAlias = Counter[str]  # Bytes, by the advice that lowers them
Footprint: TypeAlias = Callable[[Size, list[Band], Options], Needs]


def of_estimate(size: Size, bands: list[Band], options: Options) -> Needs:
    """Foresee ``estimate_delays``, with all its methods and bands."""
    grid, n_results = _widest(bands), len(options.methods) * len(bands)
    results = _of_results(size, grid, options, len(bands), n_results)
    return _of_spectra(size, len(bands)) + results + _of_workers(size, grid, options)


def of_comparison(size: Size, bands: list[Band], options: Options) -> Needs:
    """Foresee ``compare_delays``, but for the spectra of the other condition."""
    return _of_study(size, bands[0].grid, options, 2, 2)


def of_track(size: Size, bands: list[Band], options: Options) -> Needs:
    """Foresee ``track_delays``."""
    n_pooled = min(size.n_disjoint, MAX_POOLED)
    needs = _of_study(size, bands[0].grid, options, size.n_windows, n_pooled)
    needs[_RESAMPLES] += 8 * size.n_pairs * size.n_windows * options.n_resamples
    return needs


def of_trials(size: Size, bands: list[Band], options: Options) -> Needs:
    """Foresee ``trial_delays``, which may scale a copy of the spectra."""
    needs = of_estimate(size, bands, options)
    needs[_SPECTRA] += 8 * size.n_channels * size.n_bins * size.n_spectra
    return needs + _of_fits(size.n_pairs, size.n_trials, bands[0].grid.n_fft, options)


def of_latencies(
    shape: tuple[int, int, int], n_bands: int, options: Options, by_trial: bool
) -> Needs:
    """Foresee a method that counts from the stimulus, for (channels, trials, times)."""
    n_channels, n_trials, n_times = shape
    n_columns, n_workers = 1 + options.n_resamples, n_threads(options.n_jobs)
    needs = Counter(
        {
            _TRIALS: (4 * n_bands * n_channels + 16 * n_workers) * n_trials * n_times
            + 24 * n_workers * (n_times + n_trials) * (1 + N_JUDGED),
            _RESAMPLES: 40 * n_bands * n_channels * n_columns,
            _PAIRS: _BUFFERS + 48 * n_bands * n_channels * n_times,
        }
    )
    if by_trial:
        needs += _of_fits(n_channels, n_trials, 2 * n_times, options)
    return needs


def of_wave(
    positions: np.ndarray, size: Size, bands: list[Band], options: Options
) -> Needs:
    """Foresee ``estimate_velocity``, which searches under two references."""
    array, grid, n_channels = SensorArray.fit(positions), bands[0].grid, size.n_channels
    n_bands, n_wavenumbers, n_candidates = search_size(
        array.points, array.spacing, grid
    )
    needs = _of_spectra(size, 1)
    needs[_SPECTRA] += 12 * n_channels * grid.n_bins * (size.n_segments + 40)
    needs[_BLOCKS] += 16 * n_bands * n_wavenumbers * size.n_blocks
    needs[_FLIPS] += 4 * size.n_blocks * max(options.n_permutations, N_JUDGED)
    needs[_RESAMPLES] += 12 * (size.n_blocks + 8) * options.n_resamples
    needs[_PAIRS] += 32 * n_channels**2 + 16 * n_wavenumbers * size.n_segments
    needs[_PAIRS] += 32 * n_bands * n_candidates
    return needs


def _widest(bands: list[Band]) -> Grid:
    return max((band.grid for band in bands), key=lambda grid: grid.n_bins)


def _of_spectra(size: Size, n_bands: int) -> Needs:
    """Count the spectra, their copy in the order of the blocks, and those of groups."""
    a_segment = 8 * size.n_channels * size.n_bins
    n_copies = 1 + (size.n_curves > size.n_pairs) * (1 + n_bands)
    reordered = size.n_segments * (size.n_blocks < size.n_segments)
    # Removing lines and looking for damage take several copies of one channel.
    working = 48 * size.n_bins * size.n_segments
    held = a_segment * (n_copies * size.n_spectra + reordered)
    return Counter({_SPECTRA: held + working, _PAIRS: _BUFFERS})


def _of_results(
    size: Size, grid: Grid, options: Options, n_weighed: int, n_results: int
) -> Needs:
    """Count what is kept of each pair. The result being made is held twice."""
    n_pairs, n_lags = size.n_pairs, 2 * grid.max_step + 1
    evidence = n_pairs * (32 * grid.n_bins + 2 * grid.n_fft + 3000)
    evidence += 4 * size.n_curves * grid.n_bins
    return Counter(
        {
            _LAGS: (4 * n_pairs * (n_results + 1) + 8 * (n_results + 1)) * n_lags,
            _RESAMPLES: 8 * n_pairs * (n_results + 2) * options.n_resamples,
            _FLIPS: 16 * n_pairs * options.n_permutations,
            _PAIRS: n_weighed * evidence + 8 * n_results * n_pairs * grid.n_bins,
        }
    )


def _of_workers(size: Size, grid: Grid, options: Options) -> Needs:
    """Count the arrays of one task, and one batch of curves, on every thread."""
    n_columns = 1 + max(options.n_resamples, options.n_permutations)
    n_columns = min(n_columns, 2 * N_JUDGED)  # Further ones come in batches.
    batch = min(column_batches(n_columns, grid)[0].stop, n_columns)
    n_pairs = min(size.n_pairs, pairs_in_task(grid, size.n_blocks))
    n_curves = (
        size.n_curves // size.n_pairs if size.n_curves > size.n_pairs else n_pairs
    )
    needs = Counter(
        {
            _LAGS: 40 * n_pairs * grid.steps_per_cycle
            + 4 * (1 + _n_parts(size, options)) * batch * grid.max_step,
            _SPECTRA: 8 * grid.n_bins * (3 * size.n_blocks + 4 * n_columns)
            + 200 * n_curves * grid.n_fft,
            _BLOCKS: size.n_blocks * (12 * n_columns + 200 * n_curves),
        }
    )
    methods = [OF_SPECTRA[name] for name in options.methods]
    if not all(method.splits_by_pairs for method in methods):
        # The sums over the planes of some pairs, and the tiles that they are made from
        n_held = min(size.n_pairs, 16) + 4
        needs[_SPECTRA] += 8 * n_held * grid.n_bins * max(n_columns, size.n_blocks)
    n_workers = n_threads(options.n_jobs)
    return Counter({advice: n_workers * count for advice, count in needs.items()})


def _n_parts(size: Size, options: Options) -> int:
    """Count the arrays of (lags, resamples) that making one pair's curves takes."""
    methods = [OF_SPECTRA[name] for name in options.methods]
    if size.n_curves > size.n_pairs or any(method.envelope for method in methods):
        return 5
    return 2 if options.mixed and all(method.adaptive for method in methods) else 4


def _of_study(
    size: Size, grid: Grid, options: Options, n_subsets: int, n_pooled: int
) -> Needs:
    """Count all subsets' results, and every resampled curve of the pooled ones."""
    needs = _of_spectra(size, 1) + _of_workers(size, grid, options)
    needs += _of_results(size, grid, options, n_subsets, n_subsets)
    n_parts, n_workers = _n_parts(size, options), n_threads(options.n_jobs)
    # Some of the parts are only temporary.
    curves = 4 * (1 + N_JUDGED) * grid.max_step * (n_pooled + 3) * max(n_parts - 2, 1)
    needs[_LAGS] += n_workers * curves
    # Until a subset is estimated, each pair's reading waits beside the result.
    needs[_LAGS] += 8 * size.n_pairs * n_subsets * grid.max_step
    needs[_PAIRS] += 12 * size.n_pairs * n_subsets * (1 + N_JUDGED)
    # A task keeps the terms and the resamples of some pairs in all subsets.
    n_cached = min(size.n_pairs * n_subsets, 128)
    n_terms = max(size.n_blocks, (n_parts > 2) * (1 + N_JUDGED))
    terms = 8 * n_cached * grid.n_bins * n_terms
    needs[_SPECTRA] += n_workers * terms
    needs[_BLOCKS] += n_workers * 8 * min(n_subsets, 128) * size.n_blocks * N_JUDGED
    return needs


def _of_fits(n_pairs: int, n_trials: int, n_fft: int, options: Options) -> Needs:
    """Count each trial's curve and shift, and the fit of one pair on every thread."""
    working = n_trials * (24 * n_fft + 64 * N_SHIFTS + 32 * N_JUDGED)
    held = n_pairs * n_trials * (4 * N_SHIFTS + 16)
    return Counter({_TRIALS: held + n_threads(options.n_jobs) * working})


def of_combination(n_curves: int, n_subjects: int, n_lags: int) -> Needs:
    """Foresee ``combine_delays`` once it has read the results, with a curve each."""
    curves = 12 * n_curves * n_lags + 48 * (n_subjects + N_JUDGED) * n_lags
    advice = f"Estimate with a lower {option('oversample')} or {option('max_delay')}"
    return Counter({advice: curves, "Select pairs first": _BUFFERS + 2000 * n_curves})
