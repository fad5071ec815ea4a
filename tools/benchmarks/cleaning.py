"""Heartbeats, hum and motion in real EMG: what removal leaves and the detector counts, beside NeuroKit2.

The constants were chosen on the EMG of `plux`, `hum`, `emggo` and `lower-limb`. The mixtures here are made
from that of `3dc`. There is only one recorded ECG, so it served for both.
"""

import warnings
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any

import numpy as np

import myochaos
from myochaos import artefacts

from .contractions import neurokit_contractions
from .harness import RATE_HZ, CannotRunError, Case, Floats, Row, compare, data_folder, memory

_N = 35 * RATE_HZ
_SUBJECTS = (1, 2, 3, 4)
_ECGS = ("lead V2", "lead V5", "lead II", "simulated")


@cache
def _emg(subject: int) -> Floats:
    """The steady parts of four of a subject's gestures, each scaled to an RMS of 1, end to end."""
    folder, parts = data_folder() / "3dc" / f"Participant{subject}" / "train", []
    for path in sorted(folder.glob("*_[2457].txt")):
        steady = myochaos.read(path, RATE_HZ).samples[1500:, 2:9]
        x = steady[:, np.argmax(steady.std(axis=0))]
        parts.append((x - x.mean()) / x.std())
    return np.concatenate(parts)[:_N]


def _ecg(name: str, seed: int) -> Floats:
    """An ECG whose beats measure 1 from peak to peak."""
    if name == "simulated":
        return artefacts.heartbeats(_N, RATE_HZ, 50 + 20 * seed, seed=1000 + seed)
    leads = np.load(data_folder() / "ecg" / "three_leads.npy").astype(np.float64)
    x = leads[:_N, ("lead II", "lead V2", "lead V5").index(name)]
    return (x - x.mean()) / np.median(np.ptp(x.reshape(-1, RATE_HZ), axis=1))


def _errors(clean: Callable[[Floats], Any], added: list[Floats]) -> tuple[float, float]:
    """The worst subject's error of MF in Hz and of RMS in percent, after the usual 20 Hz high-pass."""
    errors = []
    for subject, extra in zip(_SUBJECTS, added, strict=True):
        true, found = (
            myochaos.condition(x, RATE_HZ)[0] for x in (_emg(subject), clean(_emg(subject) + extra))
        )
        hz = myochaos.median_frequency(found, RATE_HZ) - myochaos.median_frequency(true, RATE_HZ)
        errors.append((abs(hz), 100 * abs(found.std() / true.std() - 1)))
    return tuple(np.max(errors, axis=0))


def _removal() -> Iterator[Row]:
    import neurokit2

    def row(case: str, added: list[Floats], ours: Any, peer: Any, has_target: bool) -> Row:
        own, theirs, none = (_errors(each, added) for each in (ours, peer, np.asarray))
        texts = [f"{hz:.1f} Hz, {percent:.1f} %" for hz, percent in (own, theirs, none)]
        target = ("1 Hz, 3 %", bool(own[0] <= 1 and own[1] <= 3)) if has_target else ("", None)
        return Row(
            "Error of MF, RMS",
            f"{case}; untreated {texts[2]}",
            texts[0],
            f"NeuroKit2 {texts[1]}",
            "",
            *target,
        )

    ecg = lambda x: myochaos.remove_ecg(x, RATE_HZ), lambda x: neurokit2.emg_clean(x, RATE_HZ)
    hum = (
        lambda x: myochaos.remove_hum(x, RATE_HZ),
        lambda x: neurokit2.signal_filter(x, RATE_HZ, method="powerline"),
    )
    for name in _ECGS:
        for size in (3, 10, 30):
            yield row(f"ECG {name}, {size} x", [size * _ecg(name, seed) for seed in _SUBJECTS], *ecg, True)
    lines = [
        artefacts.hum(_N, RATE_HZ, 49.9 + 0.04 * k, (1, 0.5, 0.5, 0, 0.3), seed=1000 + k) for k in _SUBJECTS
    ]
    for size in (1, 10):
        yield row(f"hum with 3 harmonics, {size} x", [size * each for each in lines], *hum, False)
    x = _emg(1) + 10 * _ecg("lead V2", 1) + lines[0]
    yield compare("Time of remove_ecg", Case("EMG", x), ecg[0], "NeuroKit2", ecg[1])
    yield compare("Time of remove_hum", Case("EMG", x), hum[0], "NeuroKit2", hum[1])


def _bursts(subject: int, rest_s: tuple[float, float], burst_s: tuple[float, float]) -> tuple[Floats, Floats]:
    """The subject's EMG, levelled and switched on and off over noise 26 dB weaker; and the true edges."""
    rng = np.random.default_rng(1000 + subject)
    low, high = np.transpose([rest_s, burst_s])
    edges = 0.5 + np.cumsum(rng.uniform(low, high, (100, 2))).reshape(-1, 2)
    edges = edges[edges[:, 1] < _N / RATE_HZ - 0.5]
    is_on = np.searchsorted(edges.ravel(), np.arange(_N) / RATE_HZ, "right") % 2
    level = np.sqrt(np.convolve(np.square(_emg(subject)), np.ones(250) / 250, "same"))
    return _emg(subject) / level * is_on + 0.05 * rng.normal(size=_N), edges


def _score(detect: Callable[[Floats], Floats], trials: list[tuple[Floats, Floats]]) -> tuple[int, int, float]:
    """The false and the missed bursts, and the median error of an edge in ms."""
    false, missed, errors = 0, 0, []
    for x, truth in trials:
        found = detect(x)
        overlap = np.minimum(found[:, None, 1], truth[:, 1]) > np.maximum(found[:, None, 0], truth[:, 0])
        matched = min(overlap.any(axis=0).sum(), overlap.any(axis=1).sum())
        false, missed = false + len(found) - matched, missed + len(truth) - matched
        errors += np.abs(truth[:, None] - found).min(axis=1, initial=np.inf).ravel().tolist()
    return int(false), int(missed), 1000 * float(np.median(errors))


def _detection() -> Iterator[Row]:
    added: dict[str, Callable[[int], Floats | float]] = {"clean": lambda _: 0.0}
    added |= {f"ECG {name}, 10 x": lambda k, name=name: 10 * _ecg(name, k) for name in _ECGS}
    added["cable motion, 3 x"] = lambda k: 3 * artefacts.cable_motion(_N, RATE_HZ, seed=1000 + k)
    slow = [_bursts(subject, (0.6, 2), (0.5, 2)) for subject in _SUBJECTS]
    cases = {
        name: [(x + make(k), truth) for k, (x, truth) in zip(_SUBJECTS, slow, strict=True)]
        for name, make in added.items()
    }
    cases["0.25 s long, 0.15 s apart"] = [_bursts(k, (0.15, 0.15), (0.25, 0.25)) for k in _SUBJECTS]
    for name, trials in cases.items():
        own, theirs = (
            _score(f, trials) for f in (lambda x: myochaos.contractions(x, RATE_HZ), neurokit_contractions)
        )
        ours, peer = ("{} false, {} missed, {:.0f} ms".format(*each) for each in (own, theirs))
        case = f"{sum(len(truth) for _, truth in trials)} bursts, {name}"
        yield Row(
            "Bursts",
            case,
            ours,
            f"NeuroKit2 {peer}",
            "",
            "at most 2 false, none missed",
            own[0] <= 2 and not own[1],
        )
    recording = myochaos.read(data_folder() / "emggo" / "bursts_with_ecg.mat")
    count = len(myochaos.contractions(recording.samples, recording.rate))
    yield Row("Count", "emggo", str(count), "", "", "within 10 % of 56", abs(count - 56) <= 5.6)


def run() -> Iterator[Row]:
    if not (data_folder() / "ecg").is_dir():
        raise CannotRunError(f"there are no recordings in {data_folder()}; set MYOCHAOS_DATA")
    warnings.simplefilter("ignore")
    yield from _removal()
    yield from _detection()
    # An hour's result takes 29 MB itself. Each call adds what it is to remove in place, a minute at a time.
    for name, made in (("ecg", "20 * myochaos.artefacts.heartbeats"), ("hum", "myochaos.artefacts.hum")):
        call = (
            "y = x if len(x) > 60_000 else noise(60_000); "
            f"y.reshape(-1, 60_000)[:] += {made}(60_000, 1000); myochaos.remove_{name}(y, 1000)"
        )
        yield memory(f"remove_{name}", call, 3_600_000, 29 + 20)
