"""One whitening of each group of channels, for all conditions or windows."""

from dataclasses import replace

import numpy as np

from .._input.damage import is_flat, is_non_finite
from .._input.fourier import Group, components
from .._input.whitening import whiten_groups
from .._utils.checks import listing
from .prepare import Prepared


def whiten_alike(subsets: list[Prepared]) -> list[Prepared]:
    """Whiten each group over all subsets, which have the same pairs and band.

    With its own whitening, each subset's noise would decide how much each source in a
    group counts, and so move the delay.
    """
    places = [_places(subset) for subset in subsets]
    for name in places[0]:
        # Where a group has no usable data, its pairs are damaged.
        sound = {
            index: each[name]
            for index, each in enumerate(places)
            for stack in [subsets[index].spectra.channels[each[name]]]
            if not (is_non_finite(stack) or is_flat(stack))
        }
        if sound:
            alike = _whiten(name, [subsets[at] for at in sound], list(sound.values()))
            changed = dict(zip(sound, alike, strict=True))
            subsets = [
                changed.get(index, subset) for index, subset in enumerate(subsets)
            ]
    return subsets


def _places(subset: Prepared) -> dict[str, int]:
    return {subset.spectra.names[place]: place for place in subset.spectra.groups}


def _whiten(name: str, subsets: list[Prepared], places: list[int]) -> list[Prepared]:
    spectra = [subset.spectra for subset in subsets]
    groups = [each.groups[at] for each, at in zip(spectra, places, strict=True)]
    stacks = [each.channels[at] for each, at in zip(spectra, places, strict=True)]
    _require_same_members(name, subsets, groups)
    if len(groups[0].members) == 1:
        return subsets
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
    pooled = whiten_groups(pooled, subsets[0].bands[0].grid)
    ends = np.cumsum([each.n_segments for each in spectra])[:-1]
    whitened = []
    for subset, at, size, stack in zip(
        subsets, places, sizes, np.split(pooled.channels[0], ends, axis=-1), strict=True
    ):
        channels, own = list(subset.spectra.channels), dict(subset.spectra.groups)
        channels[at] = np.ascontiguousarray(stack)
        own[at] = replace(own[at], mixing=pooled.groups[0].mixing * size)
        changed = replace(subset.spectra, channels=channels, groups=own)
        whitened.append(replace(subset, spectra=changed))
    return whitened


def _require_same_members(
    name: str, subsets: list[Prepared], groups: list[Group]
) -> None:
    first, *others = (
        [subset.names[member] for member in group.members]
        for subset, group in zip(subsets, groups, strict=True)
    )
    for members in others:
        if members != first:
            odd = listing(sorted(set(members) ^ set(first)))
            cause = f"{odd} cannot be used throughout" if odd else "their order differs"
            raise ValueError(
                f"The group {name!r} does not keep the same channels: {cause}. Name "
                "only channels that are good in all the data, in one order."
            )
