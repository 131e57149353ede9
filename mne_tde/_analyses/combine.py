"""A delay or a change across subjects, and its difference between two groups."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._estimators.methods import METHODS
from .._estimators.options import check_lag_range, check_polarity
from .._estimators.resampling import N_JUDGED, Draws
from .._inference.findings import LEVEL, Findings
from .._inference.matching import SIMILAR_HEIGHT, align, as_pattern, match, shifted
from .._inference.student import holm, interval, two_sided, welch, with_pull
from .._inference.verdict import judge
from .._results.combination import COMBINATION, DelayCombination
from .._results.layout import pair_names
from .subjects import Record, Subject, common_band, read_labels, read_subjects, tabulate

# Waveforms differ between people. Of five who watched a flicker, one fits the others
# only three quarters as well upright as it does inverted and a period away.
_LIKENESS = 0.5
# In half periods from a lobe: past the two beside it, and short of the next.
_NEIGHBOURS = 1.5
# To half a period. At whole samples only, the best fit of a fast signal is missed.
_STEPS = 8
# A stretch of 15%. Strong simulated beta stretches every subject's change by a fifth.
_SHARED_MIRROR = 0.07
_MIN_SURE = 1 / 3  # Of the subjects; far more than are ever reliable on a wrong lobe


class _Value(NamedTuple):
    """What one subject adds to one pair, or why it adds nothing."""

    reason: str = ""
    value: float = np.nan  # The delay, or its change
    low: float = np.nan
    high: float = np.nan
    polarity: float = np.nan
    resolution: float = np.nan
    way: float = np.nan  # The sign of the delay


@dataclass(frozen=True)
class _Search:
    """The lobes that the user allows, here and in the subjects' estimates."""

    polarity: int | None
    lag_range: tuple[float, float] | None
    of_estimates: dict[str, Any]  # Their attributes

    def reaches(self, lags: np.ndarray) -> np.ndarray:
        """Tell which lags are in both ranges."""
        first, last = self.lag_range or (np.nan, np.nan)
        low, high = self.of_estimates["lag_min"], self.of_estimates["lag_max"]
        return ~((lags < np.fmax(first, low)) | (lags > np.fmin(last, high)))

    def allows(self, signs: np.ndarray) -> np.ndarray:
        """Tell which polarities are wanted; a curve of sizes has 0."""
        return signs * (self.polarity or self.of_estimates["polarity"]) >= 0


def combine_delays(
    results: Any,
    *,
    groups: Any = None,
    polarity: int | None = None,
    lag_range: tuple[float, float] | None = None,
) -> DelayCombination:
    """Give the subjects' mean delay on the lobe that they share, or their mean change.

    A subject's own estimate may lie on another lobe, so a mean of the estimates is not
    safe. The subjects' curves are aligned and pooled, and the mean is reliable only if
    resamples of the subjects agree on the pooled lobe. From comparisons, it is the mean
    of each subject's change, which needs no shared lobe. Subjects are the unit of every
    interval and test. See :ref:`studies`.

    Parameters
    ----------
    results : list | dict
        For each subject, a result of :func:`estimate_delays`, or for each one of
        :func:`compare_delays`; or the files that they were saved in. Subjects are named
        by the keys of a dict, by their files, or else by position. Pairs are matched by
        their channels' names, in either order, and a subject may lack some.
    groups : sequence | dict | pandas.Series | None
        One of two labels for each subject: in order, or by name in a dict or in the
        index of a Series. The difference is the second group's mean less that of the
        first subject's group.
    polarity : 1 | -1 | None
        Consider only upright lobes, or only inverted ones. Not for comparisons.
    lag_range : tuple of float | None
        Consider only lobes between these signed lags, in seconds. Not for comparisons.

    Returns
    -------
    combination : DelayCombination
        Each pair's mean in seconds, and who counts in it. The level of its intervals
        is the first result's ``confidence_level``.

    Raises
    ------
    ValueError
        If the results differ in a setting that moves lobes: the method, the band, the
        segments, the taper or the search. The bands of ``"adaptive"`` and
        ``"group_delay"`` may differ where no subject has evidence.

    Examples
    --------
    >>> from mne_tde import combine_delays, estimate_delays
    >>> from mne_tde.simulation import simulate_delayed_pair
    >>> results = [
    ...     estimate_delays(
    ...         simulate_delayed_pair(delay, rng=seed),
    ...         duration=2, method="adaptive", rng=0, verbose=False,
    ...     )
    ...     for seed, delay in enumerate([0.09, 0.10, 0.11])
    ... ]
    >>> combine_delays(results).delay.round(2)
    array([0.1])
    """
    subjects = read_subjects(results)
    members, labels = list(subjects.values()), read_labels(groups, list(subjects))
    attrs, paired = members[0].delays.xarray.attrs, members[0].comparison is not None
    search = _check_search(polarity, lag_range, members[0])
    lags = max((each.delays.lags for each in members), key=len)
    pairs, table = tabulate(members)
    found = [
        _changes(records) if paired else _on_shared_lobe(records, lags, search)
        for records in table
    ]
    level, step = attrs["confidence_level"], lags[1] - lags[0]
    values = _statistics(found, labels, paired, level, step)
    if METHODS[attrs["method"]].directed and not paired:
        _allow_for_lateness(values, labels)
    if paired:
        _allow_for_stretch(values, level)
    values |= {
        "subject_names": np.array(list(subjects), dtype=object),
        "subject_groups": labels,
        "n_segments": np.array([each.delays.n_epochs_used for each in members]),
        "lags": lags,
        "curves": np.array([[each.at(lags) for each in row] for row in table]),
    }
    low, high = search.lag_range or (np.nan, np.nan)
    estimates = [each.delays for each in members]
    attrs = attrs | {
        "paired": int(paired),
        "shared_polarity": search.polarity or 0,
        "shared_lag_min": low,
        "shared_lag_max": high,
        "fmin": min(each.fmin for each in estimates),
        "fmax": max(each.fmax for each in estimates),
    }
    attrs["shared_fmin"], attrs["shared_fmax"] = common_band(estimates)
    return DelayCombination(COMBINATION.build(pair_names(pairs) | values, attrs))


def _check_search(polarity: Any, lag_range: Any, first: Subject) -> _Search:
    lags, lag_range = first.delays.lags, check_lag_range(lag_range)
    polarity = check_polarity(polarity, [first.delays.method])
    if first.comparison is not None and (polarity or lag_range):
        raise ValueError(
            "A comparison has already followed its lobe, so polarity and lag_range "
            "have no effect here. Pass them to compare_delays."
        )
    if lag_range and (lag_range[0] > lags[-1] or lag_range[1] < lags[0]):
        raise ValueError(
            f"lag_range={lag_range} lies beyond the results' lags, which reach "
            f"{lags[-1]:g} s. The unit is seconds, so 12 ms is 0.012."
        )
    return _Search(polarity, lag_range, first.delays.xarray.attrs)


def _changes(records: list[Record]) -> tuple[list[_Value], bool]:
    """Take each subject's change, which its own comparison has judged."""
    return [
        _Value("", *each.change, np.nan, each.resolution, np.sign(each.delay))
        if each.verdict == "reliable"
        else _Value(each.verdict)
        for each in records
    ], True


def _on_shared_lobe(
    records: list[Record], lags: np.ndarray, search: _Search
) -> tuple[list[_Value], bool]:
    """Read each subject's delay on the pooled lobe, and tell if that is settled."""
    values = [_Value(each.verdict) for each in records]
    finest = np.fmin.reduce([each.resolution for each in records]) / _STEPS
    step = np.fmin(lags[1] - lags[0], finest)
    distances = np.arange(0, lags[-1], step)
    ranged, halves, says = {}, {}, {}
    for key, record in enumerate(records):
        # To settle an ambiguous subject's lobe is what the others are for.
        if record.verdict in ("reliable", "ambiguous"):
            peaks = record.peaks[search.reaches(record.peaks["delay"])]
            wanted = peaks[search.allows(peaks["polarity"])]
            values[key] = _Value("unmatched" if len(peaks) else "no_lobe")
            if len(wanted):
                one_way = peaks[peaks["delay"] * wanted[0]["delay"] >= 0]
                ranged[key] = replace(record, peaks=one_way)
                halves[key] = _half(ranged[key], distances, search)
                # Inverted subjects have the named polarity only on a side lobe.
                says[key] = (wanted[0]["height"] / one_way[0]["height"]) ** 2
    alignment = align({key: says[key] * halves[key] for key in halves}, _LIKENESS)
    shifts = {
        key: found.shift
        for key, half in halves.items()
        if (found := match(half, alignment.template([key]), _LIKENESS))
    }
    curves = np.array([shifted(halves[key], -shift) for key, shift in shifts.items()])
    if not shifts or not len(tops := _tops(pooled := curves.sum(axis=0), search)):
        return values, False
    # The highest lobe that the subjects' own lists can have
    summit = tops[0] if search.of_estimates["polarity"] else np.abs(pooled).argmax()
    places = {key: (summit + shifts.get(key, 0)) * step for key in ranged}
    dissenters = _dissenters(ranged, places, np.sign(pooled[summit]))
    vouches = []
    for key, shift in shifts.items():
        record, sign = ranged[key], np.sign(pooled[tops[0]])
        if key not in dissenters:
            values[key] = _at_place(record, (tops[0] + shift) * step, sign)
        on_own = abs(values[key].value - record.delay) <= record.resolution / 2
        vouches.append(record.verdict == "reliable" and on_own)
    reach = np.median([ranged[key].resolution for key in shifts]) / step / 2
    return values, _is_settled(_heights(curves, tops, int(reach)), sum(vouches))


def _dissenters(
    records: dict[int, Record], distances: dict[int, float], sign: float
) -> set[int]:
    """Find the subjects whose own highest lobe rules out the place of the pool's.

    An ambiguous subject may take the others' word over a lobe of the same sign. One of
    the other sign may mean that it is inverted, and a neighbour passes for the lobe.
    """
    return {
        key
        for key, each in records.items()
        if _is_elsewhere(each, distances[key], sign)
        and (each.verdict == "reliable" or each.peaks[0]["polarity"] != sign)
    }


def _half(record: Record, distances: np.ndarray, search: _Search) -> np.ndarray:
    """Return the curve around the lobes, which are on one side, with a peak of 1."""
    peaks = record.peaks
    lags = np.sign(peaks[0]["delay"]) * distances
    gaps = np.abs(lags - peaks["delay"][:, np.newaxis]).min(axis=0)
    counted = search.reaches(lags) & (gaps <= _NEIGHBOURS * record.resolution)
    return as_pattern(record.at(lags, order=3), counted, any(peaks["polarity"]))


def _tops(curve: np.ndarray, search: _Search) -> np.ndarray:
    """Return the rows of the lobes that the search allows, from the highest."""
    from scipy.signal import find_peaks

    rows = find_peaks(np.abs(curve))[0]
    if curve.min() < 0:
        rows = rows[search.allows(np.sign(curve[rows]))]
    return rows[np.argsort(-np.abs(curve[rows]), kind="stable")]


def _is_elsewhere(record: Record, distance: float, sign: float) -> bool:
    """Tell whether a subject's highest lobe contradicts the place of the pool's.

    It does if it has the same sign elsewhere, or the other sign close by, as when the
    subject is inverted. Further off, that is just another part of the response.
    """
    highest, own = record.peaks[0], _at_place(record, distance, sign)
    distance = distance if own.reason else abs(own.value)
    gap = abs(abs(highest["delay"]) - distance) / record.resolution
    return gap <= _NEIGHBOURS if highest["polarity"] == -sign else gap > 0.5


def _at_place(record: Record, distance: float, sign: float) -> _Value:
    """Take a subject's lobe of some sign at a distance from zero."""
    gaps = np.abs(np.abs(record.peaks["delay"]) - distance)
    gaps[record.peaks["polarity"] == -sign] = np.inf
    own = record.peaks[gaps.argmin()]
    if gaps.min() > record.resolution / 2:
        return _Value("unmatched")
    if abs(own["delay"]) <= record.resolution:
        return _Value("too_short")
    if own["ci_low"] * own["ci_high"] <= 0:
        return _Value("ambiguous")
    delay, ends = record.between_lags(own["delay"]), (own["ci_low"], own["ci_high"])
    polarity = own["polarity"] or np.nan
    return _Value("", delay, *ends, polarity, record.resolution, np.sign(delay))


def _heights(curves: np.ndarray, tops: np.ndarray, reach: int) -> np.ndarray:
    """Return (subjects, lobes): each one's height near the pooled tops.

    Waveforms differ, so a subject's own top may lie up to a quarter period off.
    """
    near = np.add.outer(tops, np.arange(-reach, reach + 1))
    signs = np.sign(curves.sum(axis=0))[tops, np.newaxis]
    return (signs * curves.take(near, axis=1, mode="clip")).max(axis=2)


def _is_settled(heights: np.ndarray, n_sure: int) -> bool:
    """Tell from (subjects, lobes) if resamples of the subjects keep the first lobe.

    A rhythm's mirror image raises the same wrong lobe in everyone, which no resampling
    shows. So a near tie also needs subjects who found that lobe reliable on their own.
    """
    # Seeded, as the same results must always give the same verdict
    counts = next(Draws(len(heights), 1, (0, 0)).resamples(N_JUDGED)).matrix
    pooled = heights.T @ counts
    ties = np.any(pooled[1:, 0] >= SIMILAR_HEIGHT * pooled[0, 0])
    if ties and n_sure < max(_MIN_SURE * len(heights), 2):
        return False
    return bool(np.mean(pooled[:, 1:].argmax(axis=0) == 0) >= LEVEL)


def _statistics(
    found: list[tuple[list[_Value], bool]],
    labels: np.ndarray,
    paired: bool,
    level: float,
    step: float,
) -> dict[str, np.ndarray]:
    """Judge each pair, and give the means and tests of those whose subjects match."""
    reasons = np.array([[v.reason for v in row] for row, _ in found], dtype=object)
    numbers = np.array([[v[1:] for v in row] for row, _ in found], dtype=float)
    each, low, high, polarity, resolution, ways = np.moveaxis(numbers, 2, 0).copy()
    masks = [labels == label for label in dict.fromkeys(labels)]
    counts, lost = (
        np.array([(reasons[:, mask] == word).sum(axis=1) for mask in masks])
        for word in ("", "unmatched")
    )
    obstacles = {
        "unmatched": ((lost >= counts) & (lost > 0)).any(axis=0),
        "too_few": (counts < 2).any(axis=0),
        "opposed": (ways > 0).any(axis=1) & (ways < 0).any(axis=1),
    }
    # The subjects who count have a lag, and one that is long enough.
    pooled = judge(Findings(True, False, np.array([settled for _, settled in found])))
    verdict = np.select(list(obstacles.values()), list(obstacles), pooled)
    # A change is a whole number of lags, so all subjects can have the very same one.
    floor = step**2 / 6 if paired else 1e-30
    judged = np.where(verdict == "reliable", each.T, np.nan).T
    mean, variance, count = _moments(judged, floor)
    by_group = np.array([_moments(judged[:, mask], floor) for mask in masks]).swapaxes(
        0, 1
    )
    if len(masks) == 1:
        by_group = np.full((3, 2, len(judged)), np.nan)
    test = welch(by_group[0], by_group[1], by_group[2], level)
    spans = [interval(m, v, n - 1, level) for m, v, n in by_group.swapaxes(0, 1)]
    ci, pvalue = (
        interval(mean, variance, count - 1, level),
        two_sided(mean, variance, count - 1),
    )
    as_change, as_delay = (1, np.nan) if paired else (np.nan, 1)
    return {
        "verdict": verdict.astype(object),
        "delay": mean * as_delay,
        "ci": ci * as_delay,
        "change": mean * as_change,
        "change_ci": ci * as_change,
        "change_pvalue": pvalue * as_change,
        "change_pvalue_corrected": holm(pvalue * as_change),
        "polarity": np.fmax.reduce(polarity, axis=1),
        "group_delay": by_group[0].T * as_delay,
        "group_change": by_group[0].T * as_change,
        "group_ci": np.stack(spans, axis=1),
        "difference_ci": test.pop("ci"),
        **test,
        "subject_delay": each * as_delay,
        "subject_change": each * as_change,
        "subject_ci": np.stack([low, high], axis=-1),
        "subject_polarity": polarity,
        "subject_direction": ways,
        "subject_resolution": resolution,
        "subject_reason": reasons,
    }


def _allow_for_lateness(values: dict[str, np.ndarray], labels: np.ndarray) -> None:
    """Widen the means' intervals to the means of the subjects' own.

    Those allow for an error that all share, and that no number of subjects lessens.
    """
    ends = values["subject_ci"]
    masks = [labels == label for label in dict.fromkeys(labels)]
    spans = [(values["ci"], ends)] + [
        (values["group_ci"][:, place], ends[:, mask])
        for place, mask in enumerate(masks)
    ]
    for span, own in spans:
        span[:, 0] = np.minimum(span[:, 0], _moments(own[..., 0])[0])
        span[:, 1] = np.maximum(span[:, 1], _moments(own[..., 1])[0])


def _allow_for_stretch(values: dict[str, np.ndarray], level: float) -> None:
    """Widen the changes' intervals by the pull of the mirror image, which all share."""
    resolution = np.fmax.reduce(values["subject_resolution"], axis=1)
    for name, span in [("change", "change_ci"), ("difference", "difference_ci")]:
        mirror = np.full(len(resolution), _SHARED_MIRROR)
        values[span] = with_pull(values[name], values[span], mirror, resolution, level)


def _moments(values: np.ndarray, floor: float = 1e-30) -> np.ndarray:
    """Return each row's mean, the variance of that mean, and its count.

    The variance of the values is taken to be at least ``floor``.
    """
    count = (~np.isnan(values)).sum(axis=1)
    count = np.where(count > 1, count, np.nan)
    mean = np.nansum(values, axis=1) / count
    squares = np.nansum((values - mean[:, np.newaxis]) ** 2, axis=1)
    return np.array([mean, np.maximum(squares / (count - 1), floor) / count, count])
