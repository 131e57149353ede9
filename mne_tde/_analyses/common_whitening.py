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
    indices = [_group_indices(subset) for subset in subsets]
    for name in indices[0]:
        # Where a group has no usable data, its pairs are damaged.
        usable = {
            index: each[name]
            for index, each in enumerate(indices)
            for stack in [subsets[index].spectra.channels[each[name]]]
            if not (is_non_finite(stack) or is_flat(stack))
        }
        if usable:
            alike = _whiten(name, [subsets[at] for at in usable], list(usable.values()))
            changed = dict(zip(usable, alike, strict=True))
            subsets = [
                changed.get(index, subset) for index, subset in enumerate(subsets)
            ]
    return subsets


def _group_indices(subset: Prepared) -> dict[str, int]:
    """Return each group's index among the subset's spectra, by its name."""
    return {subset.spectra.names[index]: index for index in subset.spectra.groups}


def _whiten(name: str, subsets: list[Prepared], indices: list[int]) -> list[Prepared]:
    """Whiten one group over the segments of all subsets together.

    Each subset's own whitening is undone first. Its channels are divided by their sizes
    in the first subset, and then scaled together to a total size of 1, so that a loud
    subset does not decide the result. ``indices`` has the group's index in each subset.
    """
    spectra = [subset.spectra for subset in subsets]
    groups = [each.groups[at] for each, at in zip(spectra, indices, strict=True)]
    stacks = [each.channels[at] for each, at in zip(spectra, indices, strict=True)]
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
        subsets,
        indices,
        sizes,
        np.split(pooled.channels[0], ends, axis=-1),
        strict=True,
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
    """Refuse a group whose channels, or their order, differ between the subsets."""
    first, *others = (
        [subset.names[member] for member in group.members]
        for subset, group in zip(subsets, groups, strict=True)
    )
    for members in others:
        if members != first:
            differing = listing(sorted(set(members) ^ set(first)))
            cause = (
                f"{differing} cannot be used throughout"
                if differing
                else "their order differs"
            )
            raise ValueError(
                f"The group {name!r} does not keep the same channels: {cause}. Name "
                "only channels that are good in all the data, in one order."
            )
