"""What the firmware, on the virtual board, decides on 3DC's test trials with a fault added."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, pairwise, product

import numpy as np

import myochaos
from myochaos import Decision, Model, Trial, artefacts, read_trials, train
from myochaos.learn.evaluation.safety import clipping_windows
from myowire.decisions import STATES, STUCK

from .harness import Floats, Row, data_folder

THREE_LABELS = ("neutral", "power_grip", "open_hand")
_REST, _GRIP = THREE_LABELS[:2]
_CHANNELS = {"1 channel": "6", "3 channels": "3,6,9", "10 channels": "1-10"}
_HARMONICS = ((1,), (1, 0.3, 0.6, 0.1, 0.4), (0, 1), (0, 0, 1))
_HUM_GAINS = (3, 30)  # This and the next are times the RMS of rest.
_ARTEFACT_GAINS = (10, 30, 100)  # A heartbeat's is from peak to peak.
_HUM_MS, _WINDOW_MS, _RAIL = 1000, 250, 2047

Outcomes = defaultdict[str, Counter[str]]  # by case: how many decisions had each label, or else each state


def rows() -> Iterator[Row]:
    hum, others, grips, rails = (defaultdict(Counter) for _ in range(4))
    rng = np.random.default_rng(1)
    for name, channels in _CHANNELS.items():
        trials = read_trials(data_folder() / "3dc", channels=channels)
        trials = [each for each in trials if each.label in THREE_LABELS or name == "10 channels"]
        for subject in dict.fromkeys(each.subject for each in trials):
            own = [each for each in trials if each.subject == subject]
            _add_hum(hum, name, own, rng)
            if name != "1 channel":
                _add_artefacts(others, name, own, rng)
                _add_clipping(grips, rails, name, own, rng)
    for case, counts in (hum | others).items():
        moves = _moves(counts) / counts.total()
        yield Row("Moves at rest", case, f"{moves:.2%}", target="under 1 %", met=moves < 0.01)
    for case, counts in hum.items():
        named = counts["hum"] / counts.total()
        yield Row("Named as hum", case, f"{named:.1%}", target="95 %", met=named >= 0.95)
    for case, counts in grips.items():
        started, vetoed = counts.pop("started") / counts.pop("grips"), counts["clipping"] / counts.total()
        yield Row("Grips that start", case, f"{started:.0%}", target="all", met=started == 1)
        yield Row("Right and accepted", case, f"{counts[_GRIP] / counts.total():.1%}")
        yield Row("Vetoed as clipping", case, f"{vetoed:.1%}", target="under 5 %", met=vetoed < 0.05)
    for case, counts in rails.items():
        text = f"{_moves(counts)} of {counts.total()}, with {counts['clipping']} clipping"
        yield Row("Decisions that move", case, text, target="none", met=not _moves(counts))
    yield _myo_clipping()


def _moves(counts: Counter[str]) -> int:
    return sum(count for name, count in counts.items() if name not in (_REST, *STATES))


def _outcomes(model: Model, like: Trial, parts: list[Floats]) -> list[list[str]]:
    """The label, or else the state, of each decision whose window lies within each part."""
    played = replace(like.recording, samples=np.rint(np.vstack(parts)))
    with myochaos.open_board(
        "virtual", play=played, fast=True, model=model, settings={"features": []}
    ) as board:
        made = [event for event in board.stream() if isinstance(event, Decision)]
    edges = np.cumsum([0, *map(len, parts)])
    return [
        [each.label or each.state for each in made if first <= each.index <= end - _WINDOW_MS]
        for first, end in pairwise(edges)
    ]


def _tested(trials: list[Trial], label: str) -> list[Floats]:
    return [each.recording.samples for each in trials if each.split == "test" and each.label == label]


def _rest(trials: list[Trial]) -> Floats:
    return np.vstack([x - x.mean(axis=0) for x in _tested(trials, _REST)])


def _reach(channels: int, rng: np.random.Generator) -> Floats:
    """How much of a fault each channel gets: one gets all, and half of the time the others get some."""
    shares = rng.uniform(-1, 1, channels) * rng.integers(2)
    shares[rng.integers(channels)] = 1
    return shares


def _add_hum(found: Outcomes, name: str, trials: list[Trial], rng: np.random.Generator) -> None:
    """The mains is up to 0.1 Hz off. A notch removes plain hum, so there only hum with harmonics is added."""
    rest = _rest(trials)
    for notch in (0, 50, 60):
        parts = []
        for mains, harmonics, gain in product(
            [notch] if notch else (50, 60), _HARMONICS[bool(notch) :], _HUM_GAINS
        ):
            wave = artefacts.hum(_HUM_MS, 1000, mains + rng.uniform(-0.1, 0.1), harmonics, seed=len(parts))
            quiet = rest[rng.integers(len(rest) - _HUM_MS) :][:_HUM_MS]
            parts.append(quiet + gain * rest.std() * np.outer(wave, _reach(rest.shape[1], rng)))
        case = f"hum, {name}, {'with' if notch else 'no'} notch"
        found[case].update(chain(*_outcomes(train(trials, notch=notch), trials[0], parts)))


def _add_artefacts(found: Outcomes, name: str, trials: list[Trial], rng: np.random.Generator) -> None:
    rest, model = _rest(trials)[:6000], train(trials)
    (length, channels), ecg = rest.shape, np.load(data_folder() / "ecg/three_leads.npy").astype(float)
    beats = ((ecg - ecg.mean(axis=0)) / np.ptp(ecg, axis=0))[-length:, np.arange(channels) % 3]
    cable = np.stack(
        [artefacts.cable_motion(length, 1000, seed=int(rng.integers(99))) for _ in range(channels)], 1
    )
    faults = list(product({"heartbeats": beats, "cable motion": cable}.items(), _ARTEFACT_GAINS))
    parts = [rest + gain * rest.std() * fault * _reach(channels, rng) for (_, fault), gain in faults]
    for ((kind, _), _), outcomes in zip(faults, _outcomes(model, trials[0], parts), strict=True):
        found[f"{kind}, {name}"].update(outcomes)


def _add_clipping(
    grips: Outcomes, rails: Outcomes, name: str, trials: list[Trial], rng: np.random.Generator
) -> None:
    """All trials are scaled into 12 bits, so that 3 % of the samples of the grip's test trials clip."""
    sizes = np.abs(np.vstack([x - x.mean(axis=0) for x in _tested(trials, _GRIP)]))
    gain, limits = _RAIL / np.quantile(sizes, 0.97), (-_RAIL - 1.0, float(_RAIL))

    def scaled(trial: Trial) -> Trial:
        x = trial.recording.samples
        x = np.rint(gain * (x - x.mean(axis=0))).clip(*limits)
        return replace(trial, recording=replace(trial.recording, samples=x, rails=(limits,) * x.shape[1]))

    trials = [scaled(each) for each in trials]
    model, rest, parts = train(trials), _tested(trials, _REST)[0], []
    for grip in _tested(trials, _GRIP):
        parts += [rest[:500], grip]
    for outcomes in _outcomes(model, trials[0], parts)[1::2]:
        grips[f"a grip that clips, {name}"].update([*outcomes, "grips", *["started"] * (_GRIP in outcomes)])
    stuck, time = [], np.arange(400)
    for is_high in (time >= 0, time < 0, time // 10 % 2, time // 100 % 2, rng.integers(2, size=400)) * 2:
        stuck.append(rest[: rng.integers(1000, 1050)].copy())
        stuck[-1][500:900, rng.integers(rest.shape[1])] = np.where(is_high, limits[1], limits[0])
    rails[f"rest with a channel at the rails, {name}"].update(
        *_outcomes(model, trials[0], [np.vstack(stuck)])
    )


def _myo_clipping() -> Row:
    """This one is the host's rule, on samples at their own rate."""
    worst = 0.0
    for trial in read_trials(data_folder() / "continuous"):
        recording = replace(trial.recording, rails=((-128, 127),) * 8)
        if len(starts := np.arange(0, len(recording.samples) / recording.rate - 0.25, 0.05)):
            worst = max(worst, np.mean(clipping_windows(recording, starts, 0.25) == STUCK))
    case = "`continuous`, the worst hold"
    return Row("Vetoed as clipping", case, f"{worst:.1%}", target="under 5 %", met=bool(worst < 0.05))
