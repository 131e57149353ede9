"""The conditions or windows of a study: their options, and the weights they share."""

import inspect
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import reduce
from itertools import compress
from typing import Any

import numpy as np

from .._estimators.directed import in_one_band
from .._estimators.methods import WITH_COMMON_WEIGHTS
from .._estimators.options import Options, check_options
from .._estimators.resampling import Draws, interleave
from .._estimators.smoothing import weights_of
from .._estimators.task import Evidence, Pair
from .._inference.detection import Survey, survey_band
from .._inference.flags import MIN_COUNT, Screening, screen
from .._input.damage import is_flat, is_non_finite
from .._input.fourier import Group, components
from .._input.whitening import whiten_groups
from .._utils.checks import is_sequence, listing, suggest
from .._utils.messages import OptionError, option, warn
from .estimate import draw_for, estimate_delays
from .prepare import Prepared, Selection

# A difference is often a fraction of a sample.
_DEFAULTS = {"method": "adaptive", "oversample": 10}
# Relative. Some amplifiers record the rate that they measured, such as 1000.0122 Hz.
SAME_RATE = 1e-3


def settle(
    function: str, indices: Any, given: Mapping[str, Any]
) -> tuple[Selection, Options]:
    """Fill in and check the options of estimate_delays, as a study takes them."""
    defaults = {
        name: parameter.default
        for name, parameter in inspect.signature(estimate_delays).parameters.items()
        if parameter.kind is parameter.KEYWORD_ONLY
    }
    for name in given.keys() - defaults.keys():
        raise TypeError(
            f"{function} has no option {name!r}. It takes those of estimate_delays."
            f"{suggest(name, defaults)}"
        )
    values = {**defaults, **_DEFAULTS, **given, "indices": indices}
    for name in ("method", "fmin", "fmax"):
        if is_sequence(values[name]):
            raise OptionError(
                f"{function} takes one {option(name)}, got {values[name]!r}. Call it "
                "once for each."
            )
    options = check_options(values)
    if options.methods == ["phase_slope"]:
        raise OptionError(
            f"{function} follows one lobe of a curve, and phase_slope has no lobes. "
            f"Leave {option('method')} out, or use another one."
        )
    if options.n_bootstrap < 2:
        raise OptionError(
            f"{function} needs resamples to match lobes and to make intervals, got "
            f"{option('n_bootstrap', options.n_bootstrap)}. Use about 500."
        )
    if options.methods[0] not in WITH_COMMON_WEIGHTS:
        warn(
            f"{option('method', options.methods[0])} weighs frequencies by each "
            "condition's or window's own noise, so a change in noise can pass for a "
            f"change in delay. Use {option('method', 'adaptive')}, which weighs all "
            "alike."
        )
    chosen = {field.name: values[field.name] for field in fields(Selection)}
    return Selection(**chosen), options


@dataclass(frozen=True)
class Part:
    """Some segments of prepared data, after the first look at them.

    Windows overlap, so a part holds no spectra of its own, and copies them on demand.
    """

    whole: Prepared
    segments: np.ndarray | None  # None for all
    screening: Screening
    survey: Survey
    pairs: dict[int, Pair]  # The sound ones, by their row among all

    @classmethod
    def of(
        cls, whole: Prepared, segments: np.ndarray | None, options: Options
    ) -> "Part":
        """Screen the channels, and weigh each pair's evidence."""
        prepared = _take(whole, segments)
        screening, draws = screen(prepared.spectra), _draws(prepared, options)
        survey = survey_band(
            prepared.spectra, prepared.bands[0], screening.sound, draws, options
        )
        pairs = dict(zip(survey.rows.tolist(), survey.task.pairs, strict=True))
        task = replace(survey.task, channels={}, pairs=[])
        bare = replace(survey, spectra=whole.spectra, task=task)
        return cls(whole, segments, screening, bare, pairs)

    def load(self) -> tuple[Prepared, Survey]:
        """Return the data, and the survey of its pairs."""
        prepared, size = _take(self.whole, self.segments), self.survey.draws.block_size
        task = replace(
            self.survey.task,
            channels={
                at: interleave(x, size)
                for at, x in enumerate(prepared.spectra.channels)
            },
            pairs=list(self.pairs.values()),
        )
        return prepared, replace(self.survey, spectra=prepared.spectra, task=task)


def evidence_of(pair: Pair) -> Evidence:
    """Return the evidence of a pair that was surveyed."""
    assert pair.evidence is not None
    return pair.evidence


def _take(whole: Prepared, segments: np.ndarray | None) -> Prepared:
    if segments is None:
        return whole
    return replace(
        whole,
        spectra=whole.spectra.take(segments),
        times=whole.times[segments],
        trials=whole.trials[segments],
    )


def _draws(prepared: Prepared, options: Options) -> Draws:
    """Resample whole trials if there are enough, as a delay varies between them."""
    counts = np.unique(prepared.trials, return_counts=True)[1]
    if options.block_size is None and len(counts) >= MIN_COUNT:
        options = replace(options, block_size=int(counts.max()))
    return draw_for(prepared, options)


def share_weights(parts: list[Part]) -> None:
    """Give each pair one weighting of the frequencies, in all parts."""
    for row in range(len(parts[0].whole.spectra.pairs)):
        if sound := [part.pairs for part in parts if row in part.pairs]:
            shared = _shared([pairs[row] for pairs in sound])
            for pairs, pair in zip(sound, shared, strict=True):
                pairs[row] = pair


def _shared(pairs: list[Pair]) -> list[Pair]:
    """Pass one pair through the same filter in every part.

    Unless a response is a pure delay, its lobes move with the weights. The evidence is
    pooled and not the data, in which a real shift would cancel the high frequencies.
    """
    evidences = [evidence_of(pair) for pair in pairs]
    counted = np.array([each.has_lag for each in evidences])
    counted |= not counted.any()
    lagged = list(compress(evidences, counted))
    g = weights_of(reduce(np.add, [each.excess for each in lagged]) / len(lagged))
    g *= reduce(np.minimum, [each.trust for each in lagged])
    g /= np.linalg.norm(g)
    scales = np.array([each.weights.to_z for each in evidences], dtype=np.float64)
    # A line that is taken out of one part leaves bins that no part may use.
    kept = reduce(np.logical_and, [each.z != 0 for each in evidences])
    variances = np.where(kept, scales, 1) ** -2
    # A difference has the noise of both sides, so a bin must be quiet in both. Among
    # many windows, the median keeps one artefact from setting the weights of all.
    ranked = np.sort(variances[counted], axis=0)
    median = (ranked[len(lagged) // 2] + ranked[(len(lagged) - 1) // 2]) / 2
    ratios = kept * np.sqrt(variances / median)
    # Each curve stays in units of its own noise.
    ratios /= np.linalg.norm(g * ratios, axis=1, keepdims=True) + 1e-30
    bins = min(each.bins[0] for each in lagged), max(each.bins[1] for each in lagged)
    shared = []
    for pair, own, to_z in zip(
        in_one_band(pairs), evidences, scales * ratios, strict=True
    ):
        weighting = replace(own.weights, g=g, to_z=to_z.astype(np.float32), shared=True)
        evidence = replace(own, weights=weighting, bins=bins)
        shared.append(replace(pair, evidence=evidence))
    return shared


def whiten_alike(parts: list[Prepared]) -> list[Prepared]:
    """Whiten each group over all parts, which have the same pairs and band.

    With its own whitening, each part's noise would decide how much each source in a
    group counts, and so move the delay.
    """
    places = [_places(part) for part in parts]
    for name in places[0]:
        # Where a group has no usable data, its pairs are damaged.
        sound = {
            index: each[name]
            for index, each in enumerate(places)
            for stack in [parts[index].spectra.channels[each[name]]]
            if not (is_non_finite(stack) or is_flat(stack))
        }
        if sound:
            alike = _whiten(name, [parts[at] for at in sound], list(sound.values()))
            changed = dict(zip(sound, alike, strict=True))
            parts = [changed.get(index, part) for index, part in enumerate(parts)]
    return parts


def _places(part: Prepared) -> dict[str, int]:
    return {part.spectra.names[place]: place for place in part.spectra.groups}


def _whiten(name: str, parts: list[Prepared], places: list[int]) -> list[Prepared]:
    spectra = [part.spectra for part in parts]
    groups = [each.groups[at] for each, at in zip(spectra, places, strict=True)]
    stacks = [each.channels[at] for each, at in zip(spectra, places, strict=True)]
    _require_same_members(name, parts, groups)
    if len(groups[0].members) == 1:
        return parts
    units = np.linalg.norm(groups[0].mixing, axis=1, keepdims=True)
    mixings = [group.mixing / units for group in groups]
    sizes = [np.linalg.norm(mixing) for mixing in mixings]
    members = [
        np.tensordot(mixing / size, components(stack), 1).astype(np.float32)
        for mixing, size, stack in zip(mixings, sizes, stacks, strict=True)
    ]
    pooled = replace(
        spectra[0],
        channels=[np.concatenate(members, axis=-1)],
        groups={0: replace(groups[0], mixing=np.diag(units[:, 0]))},
    )
    pooled = whiten_groups(pooled, parts[0].bands[0].grid)
    ends = np.cumsum([each.n_segments for each in spectra])[:-1]
    whitened = []
    for part, at, size, stack in zip(
        parts, places, sizes, np.split(pooled.channels[0], ends, axis=-1), strict=True
    ):
        channels, own = list(part.spectra.channels), dict(part.spectra.groups)
        channels[at] = np.ascontiguousarray(stack)
        own[at] = replace(own[at], mixing=pooled.groups[0].mixing * size)
        changed = replace(part.spectra, channels=channels, groups=own)
        whitened.append(replace(part, spectra=changed))
    return whitened


def _require_same_members(
    name: str, parts: list[Prepared], groups: list[Group]
) -> None:
    first, *others = (
        [part.names[member] for member in group.members]
        for part, group in zip(parts, groups, strict=True)
    )
    for members in others:
        if members != first:
            odd = listing(sorted(set(members) ^ set(first)))
            cause = f"{odd} cannot be used throughout" if odd else "their order differs"
            raise ValueError(
                f"The group {name!r} does not keep the same channels: {cause}. Name "
                "only channels that are good in all the data, in one order."
            )
