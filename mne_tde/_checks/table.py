"""The table of checks: every reason why an answer may not be reliable.

An answer gets the verdict of the first row that applies to it and that it fails, so the
order matters. ``Check`` explains the columns.
"""

from collections.abc import Callable, Mapping
from typing import Any

from .._inference.data import BandData
from .._inference.findings import Findings
from .._inference.latency import LatencyFindings
from .._inference.trials import TrialFindings
from .._inference.wave import WaveEstimate
from .._input.damage import Damage
from .._utils.messages import option
from . import delays, interference, latencies, remedies, segments, triggers, waves
from .check import Answer, Arguments, Check
from .facts import GroupFacts, PairFacts, PoolFacts, SubjectFacts, WindowFacts
from .latencies import ConditionFacts, LatencyFacts

ESTIMATE, TRIALS, WAVE = Answer.ESTIMATE, Answer.TRIALS, Answer.WAVE
WINDOW, SUBJECT, GROUP = Answer.WINDOW, Answer.SUBJECT, Answer.GROUP
# The answers of compare_delays and track_delays, and those that need matched curves
STUDIES = Answer.CONDITION | Answer.SHIFT | Answer.COMMON_DELAY | WINDOW
MATCHED = STUDIES & ~Answer.CONDITION
PAIRS = ESTIMATE | STUDIES | TRIALS  # All that come from the spectra of a pair
# All that count from the stimulus
LATENCIES = Answer.LATENCY | Answer.LATENCY_SHIFT | Answer.LATENCY_TRIALS
SINGLE = TRIALS | Answer.LATENCY_TRIALS
RESAMPLED = PAIRS | LATENCIES | WAVE
NEVER = Answer(0)

_BAND = f"{option('fmin')} and {option('fmax')}"
_UPPER_BOUND = "report the resolution as an upper bound"
_POOLED = "in the curve pooled from all conditions or windows"


def _flag(
    name: str,
    verdict: str | None,
    applies_to: Answer,
    tests: Mapping[type, Callable[[Any], Any]],
    meaning: str,
    remedy: str | Callable[[Arguments], str],
    warns: Answer | None = None,
) -> Check:
    """Make a check that is named in ``flags``, and by default warns wherever it is."""
    warns = applies_to if warns is None else warns
    return Check(name, verdict, applies_to, tests, meaning, remedy, True, warns)


# fmt: off
_ROWS = (
    # Is there anything to estimate from?
    Check("no_data", "no_data", WINDOW, {WindowFacts: lambda w: w.is_empty},
          "fewer than two segments are left in the window",
          f"raise {option('width')}"),
    _flag("flat", "damaged", PAIRS | LATENCIES,
          {Damage: lambda d: d.in_pairs(d.flat)},
          "a channel is constant in every segment", "leave it out"),
    _flag("non_finite", "damaged", PAIRS | LATENCIES,
          {Damage: lambda d: d.in_pairs(d.non_finite)},
          "a channel has NaN or infinite values",
          "drop the epochs that have them, annotate their spans in a recording as BAD, "
          "or leave the channel out"),
    _flag("bridged", "damaged", PAIRS, {Damage: lambda d: d.bridged},
          "one channel is a scaled copy of the other, as if bridged", "leave one out"),
    Check("no_bootstrap", "unassessed", RESAMPLED,
          dict.fromkeys([BandData, LatencyFacts], segments.no_bootstrap),
          "the result has no bootstrap",
          f"estimate it again, with {option('n_bootstrap')} above 0"),

    # Is there a lag?
    Check("no_lag", "no_lag", PAIRS, {Findings: lambda f: ~f.has_lag},
          "no lagged signal stands out from the noise",
          "report no delay: a weak one would need more data, and one of exactly zero "
          "cannot be told from mixing"),
    Check("no_lag_in_search", "no_lag", PAIRS, {Findings: lambda f: ~f.lag_in_search},
          "there is a lagged signal, but nothing stands out from the noise at the lags "
          "and the polarity that were searched", remedies.find_lobe),
    Check("no_response", "no_lag", LATENCIES, {LatencyFindings: lambda f: ~f.has_wave},
          "where you searched, no wave of the average stands out from the time before "
          "it and the time after it", latencies.find_wave),
    Check("no_wave", "no_lag", WAVE, {WaveEstimate: lambda w: not w.findings.has_lag},
          "no wave stands out from the noise",
          "a weak one would need more data, and one that reaches all channels at once "
          "cannot be told from mixing"),

    # Can single trials be fitted? These come before the doubts about the pooled delay,
    # because trials can have shifts despite those.
    Check("two_delays", "blurred", SINGLE, {TrialFindings: lambda t: t.two_delays},
          "the trials fall into groups with distinct delays, and a fit would follow "
          "only one of them", remedies.split_trials),
    Check("wide_jitter", "blurred", SINGLE, {TrialFindings: lambda t: t.wide_jitter},
          "the delay varies so much that the trials' mean has lost its shape, and a "
          "trial could be fitted a cycle off", remedies.sharpen_mean),
    Check("weak_trials", "too_weak", SINGLE, {TrialFindings: lambda t: t.too_weak},
          "the trials have a lag together, but each says too little for the scale of "
          "its shift to be known", remedies.strengthen_trials),

    # Could something else have made the lag?
    _flag("bad_channel", "doubtful", PAIRS | LATENCIES,
          {Damage: lambda d: d.in_pairs(d.marked_bad)},
          "a channel is one of the recording's bads",
          "remove the mark if the data is good, or else leave the channel out"),
    _flag("few_segments", "doubtful", RESAMPLED,
          dict.fromkeys([BandData, LatencyFacts], segments.few_segments),
          f"fewer than {segments.MIN_BLOCKS} segments, or blocks of them, are too few "
          "for a bootstrap", remedies.more_segments),
    _flag("few_resamples", None, RESAMPLED,
          dict.fromkeys([BandData, LatencyFacts], segments.few_resamples),
          f"fewer than {segments.MIN_RESAMPLES} resamples do not make an interval",
          f"raise {option('n_bootstrap')}"),
    _flag("overlap", "doubtful", RESAMPLED,
          {BandData: lambda f: segments.overlap(f.spectra, f.options),
           LatencyFacts: lambda f: segments.overlap(f.data, f.options)},
          "the segments overlap heavily or repeat, so intervals and p-values are too "
          "optimistic", remedies.separate_segments),
    # A study gives no number for such a pair, and so has nothing to warn of.
    _flag("unresolved", None, PAIRS,
          {PairFacts: lambda p: p.candidates & p.findings.unresolved},
          "the delay is no longer than half a period of the lagged signal, so its size "
          "and sign may be wrong",
          "report at most the resolution, as an upper bound where the verdict is "
          "too_short", warns=ESTIMATE | TRIALS),
    _flag("edge", "doubtful", PAIRS, {PairFacts: delays.edge},
          "the delay is at the edge of the searched lags, or there is a higher peak "
          "beyond them", remedies.widen_search),
    _flag("direction", "doubtful", PAIRS, {PairFacts: delays.direction},
          "the cross-spectrum points the other way, as when the range holds only a "
          "delay's mirror image, or ASB's seed holds more of the later source than of "
          "the earlier one", remedies.search_both_sides),
    # Of a track, a window that cuts a response has a verdict of its own.
    _flag("tapered", "doubtful", PAIRS & ~WINDOW, {PairFacts: delays.tapered},
          "the delay is that of a slow wave near the start or the end of the epochs, "
          "where their taper moves its peak",
          f"move {option('tmin')} or {option('tmax')} further from the wave, which "
          "must be clear of the first and the last eighth of the epoch"),
    # A smaller wave beside a larger one looks the same, so this gives no verdict.
    _flag("side_lobe", None, PAIRS, {PairFacts: delays.side_lobe},
          "the wave that you named lies right beside a higher one of the other sign, "
          "and may be only the dip at its side",
          f"check the {option('polarity')} and {option('lag_range')}; the printed "
          "result of estimate_delays gives the higher wave's delay"),
    _flag("outliers", "doubtful", RESAMPLED,
          {PairFacts: delays.outliers, WaveEstimate: waves.outliers,
           LatencyFacts: latencies.outliers},
          "a few large segments outweigh all the others, and may make or hide a lag",
          "reject artefacts, or check that those segments are the ones you mean"),
    # Single trials and tracks are there to show a delay that changes.
    _flag("drift", None, PAIRS & ~TRIALS, {PairFacts: delays.drift},
          "the delay changes along the recording, as when two clocks drift apart, and "
          "no one number describes it", remedies.follow_drift,
          warns=ESTIMATE | Answer.CONDITION),
    # Most whole-head results have one, and the table shows it.
    _flag("wide_interval", None, PAIRS, {PairFacts: delays.wide_interval},
          "the resamples agree on the sign, but not on the size",
          "look at the curve, and quote the interval", warns=NEVER),
    _flag("scattered", None, PAIRS, {PairFacts: delays.scattered},
          "the resamples scatter over the lags on one side of zero, as noise does when "
          "a response lies near one end of its segment", remedies.centre_response,
          warns=ESTIMATE | TRIALS),
    _flag("stopband", "doubtful", PAIRS | WAVE,
          {BandData: lambda data: data.band.filtered_out},
          "the band lies outside the recording's passband, where filters leave little "
          "signal", f"move {_BAND} into it, unless the data are envelopes"),
    _flag("mains", "doubtful", PAIRS | WAVE,
          {PairFacts: interference.mains, WaveEstimate: waves.mains},
          "the lag is that of mains hum, a stimulator or another fast periodic signal",
          "do not report it; a notch filter can uncover the signal beneath it, and for "
          "a delay so can longer segments",
          warns=WAVE),
    _flag("stim_artifact", "doubtful", PAIRS, {PairFacts: interference.stim_artifact},
          "both channels have a brief pulse at the same moment, such as a stimulus "
          "artefact, and the delay may be counted from that",
          "remove it with mne.preprocessing.fix_stim_artifact before filtering, or "
          f"start the window after it with {option('tmin')} if both responses come "
          "well after it"),
    _flag("interpolated", "doubtful", PAIRS, {PairFacts: interference.interpolated},
          "the delay points at a span that was bridged, as by "
          "mne.preprocessing.fix_stim_artifact, and may be that of its edge",
          "bridge a shorter span; a search beyond it cannot find a peak that was "
          "inside, and may report the edge as reliable"),

    # Does the method's model hold?
    _flag("narrow_band", "doubtful", PAIRS,
          {PairFacts: lambda p: p.candidates & p.findings.narrow_band},
          "the band spans under two octaves, too few for the directed model to tell "
          "the target's own delay from the pathway's",
          f"use data without a band-pass filter, and leave {_BAND} out"),
    _flag("mixing", "doubtful", PAIRS,
          {PairFacts: lambda p:
              p.findings.mixing & (p.candidates | p.method.assumes_unmixed)},
          "the channels share a signal at lag zero, as by volume conduction or a "
          "common reference, though this estimate assumes that they share none",
          remedies.allow_for_mixing),
    _flag("smoothed", "doubtful", PAIRS,
          {PairFacts: lambda p: p.candidates & p.findings.smoothed},
          "the target seems to have been smoothed, as an EMG envelope is, which the "
          "directed model takes for the target's own delay, so that it answers early",
          "use the data without smoothing, such as the EMG merely rectified, or "
          f"{remedies.FOR_LATENCY}"),
    _flag("misfit", "doubtful", PAIRS,
          {PairFacts: lambda p: p.candidates & p.findings.misfit},
          "one pathway into a target with its own dynamics does not describe the pair, "
          "as with much noise, heavy smoothing, several paths, an evoked response or a "
          "passing wave",
          remedies.FOR_LATENCY),
    _flag("coarse", None, PAIRS,
          {PairFacts: lambda p: p.candidates & p.findings.coarse},
          "the pathway shows in so narrow a band that a third of its delay may be the "
          "target's own", "quote the interval, and keep the high frequencies in",
          warns=NEVER),

    # Is the delay long enough to measure?
    Check("too_short", "too_short", PAIRS, {Findings: lambda f: f.short},
          "there is a lag, but it is shorter than this signal can resolve, so its size "
          "and its direction are unknown", _UPPER_BOUND),

    # In a study, could the curve be aligned with the others? If so, the rows from here
    # on see only the lobe that is followed.
    Check("cut", "cut", WINDOW, {WindowFacts: lambda w: w.cuts_response},
          "the response lies at an end of the window, whose taper moves its lobes",
          "use the windows that hold it whole"),
    Check("unmatched", "unmatched", MATCHED, {PoolFacts: lambda p: p.unmatched},
          "the curves have a lag, but no one shift clearly aligns them, as when a "
          "response changes its shape or sign, or moves as far as its next lobe",
          remedies.align_curves),

    # Do the data single out one lobe and one direction?
    Check("periodic", "ambiguous", PAIRS, {Findings: lambda f: f.periodic},
          "the signal is periodic, so lags that are a period apart fit equally well",
          remedies.choose_cycle),
    Check("near_resolution", "ambiguous", PAIRS, {Findings: lambda f: f.unresolved},
          "the highest lobe is too near to zero to be measured, but a longer delay is "
          "not ruled out", remedies.choose_far_lobe),
    Check("weak_lobe", "ambiguous", PAIRS, {Findings: lambda f: ~f.is_lobe},
          "there is a lag, but the highest point of the curve is not a lobe that "
          "clearly stands out from the noise", remedies.raise_lobe),
    Check("unsure_direction", "ambiguous", PAIRS,
          {Findings: lambda f: ~(f.one_sided & (f.true_top | f.lacks_top))},
          "the resamples disagree on which channel leads", remedies.choose_direction),
    Check("rival_lobe", "ambiguous", PAIRS, {Findings: lambda f: ~f.one_lobe},
          "the resamples put the delay on different lobes of the curve",
          remedies.choose_lobe),
    Check("leaves_range", "ambiguous", PAIRS, {Findings: lambda f: ~f.true_top},
          "in many resamples, the top of the lobe lies outside the searched lags",
          remedies.widen_search),
    Check("unweighted", "ambiguous", PAIRS, {Findings: lambda f: f.other_top},
          "another lobe is the highest once each frequency counts by its evidence of a "
          "lag, which this method does not do", remedies.weigh_frequencies),
    Check("near_tie", "ambiguous", PAIRS, {Findings: lambda f: f.near_tie},
          "a neighbouring lobe is almost as high, as is usual for a narrow rhythm",
          remedies.choose_tied_lobe),
    Check("shorter_delay", "ambiguous", PAIRS, {Findings: lambda f: f.shorter_fits},
          "half the delay, or less, fits the data as well", remedies.choose_lobe),

    # With a trigger as the seed, is the lobe a peak of the averaged response?
    Check("unlike_average", "ambiguous", PAIRS, {PairFacts: triggers.unlike_average},
          "the seed is a trigger, and the average peaks at another time, as when a "
          "wave is slow, late or lopsided, or another comes before the trigger",
          f"use {option('method', 'evoked')}"),

    # In a study, does the curve that was pooled from all bear the lobe out?
    Check("pooled_no_lag", "no_lag", STUDIES, {PoolFacts: lambda p: p.no_lag},
          f"{_POOLED}, nothing stands out from the noise where you searched",
          remedies.find_lobe),
    Check("pooled_too_short", "too_short", STUDIES, {PoolFacts: lambda p: p.short},
          f"{_POOLED}, the lag is shorter than the signal can resolve", _UPPER_BOUND),
    Check("pooled_periodic", "ambiguous", STUDIES, {PoolFacts: lambda p: p.periodic},
          "the signal is periodic, so the delay and its change are known only up to a "
          "period", remedies.choose_cycle),
    Check("pooled_direction", "ambiguous", STUDIES,
          {PoolFacts: lambda p: p.unsure_direction},
          f"{_POOLED}, it is unclear which channel leads", remedies.choose_direction),
    Check("pooled_near_resolution", "ambiguous", STUDIES,
          {PoolFacts: lambda p: p.unresolved},
          f"{_POOLED}, a lobe that is too near to zero to be measured may be the "
          "highest", remedies.choose_far_lobe),
    # Not for a shift, since all lobes of a response move with the delay.
    Check("pooled_rival_lobe", "ambiguous", STUDIES & ~Answer.SHIFT,
          {PoolFacts: lambda p: p.declined},
          f"{_POOLED}, more than one lobe could be the delay, though they move alike",
          remedies.choose_lobe),

    # Does a wave of the average have the latency that was asked for?
    Check("peak_outside", "doubtful", LATENCIES,
          {LatencyFindings: lambda f: f.peaks_outside},
          "the search holds only the flank of a wave that peaks outside it",
          f"move or widen {option('lag_range')}, so that it holds the whole wave"),
    Check("off_zero", "doubtful", LATENCIES, {LatencyFindings: lambda f: f.off_zero},
          "an area or an onset counts from zero, and the wave does not rise from "
          "there, as when it rides on a larger one or the epochs have an offset",
          f"correct the baseline, or use {option('measure', 'peak')}"),
    Check("onset_outside", "doubtful", LATENCIES,
          {LatencyFindings: lambda f: f.starts_outside},
          "the wave starts before the search does, or may start before the epochs do",
          f"start {option('lag_range')} or the epochs earlier, or raise "
          f"{option('fraction')}"),
    Check("rival_wave", "ambiguous", LATENCIES,
          {LatencyFindings: lambda f: ~f.one_wave},
          "the resamples put the latency on different waves, or two share the area",
          latencies.name_wave),
    Check("other_wave", "unmatched", Answer.LATENCY_SHIFT,
          {ConditionFacts: lambda c: ~c.are_one_wave},
          "the largest wave is not the same one in both conditions",
          latencies.name_wave),

    # Does a subject count in a group? One whose own verdict rules it out keeps that.
    Check("missing", "missing", SUBJECT, {SubjectFacts: lambda s: s.missing},
          "the subject's result does not have this pair",
          "estimate it for that subject, under the same channel names"),
    Check("subject_no_lobe", "no_lobe", SUBJECT, {SubjectFacts: lambda s: s.no_lobe},
          "none of the subject's lobes stands out where you searched",
          remedies.find_lobe),
    Check("subject_unmatched", "unmatched", SUBJECT,
          {SubjectFacts: lambda s: s.unmatched},
          "the subject's curve cannot be aligned with the others', as when it is "
          "inverted or has another path", remedies.align_subjects),
    Check("subject_too_short", "too_short", SUBJECT, {SubjectFacts: lambda s: s.short},
          "on the group's lobe, the subject's delay is shorter than their signal can "
          "resolve", _UPPER_BOUND),
    Check("subject_direction", "ambiguous", SUBJECT,
          {SubjectFacts: lambda s: s.unsure_direction},
          "the resamples disagree on the direction of the subject's lobe",
          "use more data"),

    # Do the subjects have a mean?
    Check("group_unmatched", "unmatched", GROUP,
          {GroupFacts: lambda g: (g.n_unmatched >= g.n_counted.clip(1)).any(axis=0)},
          "half or more of the subjects with a lobe, or of one group's, do not share "
          "it", remedies.align_subjects),
    Check("too_few", "too_few", GROUP,
          {GroupFacts: lambda g: (g.n_counted < 2).any(axis=0)},
          "fewer than two subjects count, in all or in one group",
          "see the reasons in subjects"),
    Check("opposed", "opposed", GROUP,
          {GroupFacts: lambda g: (g.directions > 0).any(1) & (g.directions < 0).any(1)},
          "the subjects disagree on the direction, so a mean would be nobody's delay",
          remedies.expect_direction),
    Check("group_rival_lobe", "ambiguous", GROUP,
          {GroupFacts: lambda g: ~g.agree_on_lobe},
          "the subjects' curves match, but do not single out one of their lobes",
          remedies.choose_shared_lobe),

    # Is it one plane wave, and slow enough to measure?
    Check("two_waves", "ambiguous", WAVE,
          {WaveEstimate: lambda w: w.findings.two_waves},
          "a second wave, or still sources with a lag between them, explain much of "
          "the data",
          "analyse the bands, periods or parts of the array apart, if the two differ "
          "in any of these"),
    Check("dispersive", "ambiguous", WAVE,
          {WaveEstimate: lambda w: w.findings.dispersive},
          "the speed changes with frequency, as it also would for still sources with a "
          "lag between them",
          "report the direction, or a speed for each of several bands"),
    Check("still", "ambiguous", WAVE, {WaveEstimate: lambda w: w.findings.still},
          "the phase gradient is not seen to steepen with frequency as a wave's does, "
          "so still sources with a lag would look the same, as is usual for a narrow "
          "rhythm",
          "report no speed, unless a wider array or band settles it; more data seldom "
          "does"),
    Check("aliased", "ambiguous", WAVE, {WaveEstimate: lambda w: w.findings.aliased},
          "the channels seem more than half a wavelength apart, where a wave aliases "
          "and only the width of its band tells it from others",
          "unless the speed is reliable, use a denser array, or lower frequencies if "
          "the wave has them"),
    Check("curved", "ambiguous", WAVE, {WaveEstimate: lambda w: w.findings.curved},
          "the channels lie far from any line or plane, whose distances are too short",
          "give positions along the surface, or use a flatter patch"),
    Check("imprecise", "ambiguous", WAVE,
          {WaveEstimate: lambda w: w.findings.imprecise},
          "the resamples do not agree on one velocity",
          "use more channels, or analyse the periods apart if the wave may change"),
    Check("not_plane", "ambiguous", WAVE,
          {WaveEstimate: lambda w: w.findings.not_plane},
          "the wave is too far from a plane one for its speed to be known, as when it "
          "spreads from a near focus, or is local and seen through tissue",
          "report the direction, or try a smaller and flatter part of the array, away "
          "from any focus"),
    Check("reference", "ambiguous", WAVE,
          {WaveEstimate: lambda w: w.findings.reference},
          "the direction depends on the reference, as when that sees a fast wave too",
          "use a distant reference, or a wider array"),
    Check("too_fast", "too_short", WAVE, {WaveEstimate: lambda w: w.findings.short},
          "the wave crosses the array in under half a period, too fast to resolve, or "
          "to tell from still sources with a lag between them",
          "report the speed as a lower bound, or use a wider array"),
)
# fmt: on
CHECKS = {check.name: check for check in _ROWS}
