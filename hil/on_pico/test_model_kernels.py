"""The classifier's Thumb loops against their viper twins, which `verify` holds against the host."""

import base64
import json

import numpy as np
import pytest

from hil import pico as rig
from hil.emulated import pico_firmware

SCORE = """
import json
from array import array
from myonode.classify.scorer import Scorer
from myonode.features.thumb import model as thumb
from myonode.features.viper import model as viper

def score(name):
    model = json.load(open(name + ".json"))
    size, file = model["window_ms"] + 9, open(name, "rb")
    rings = [array("i", file.read(4 * size)) for _ in model["hum"]]
    for loops in (thumb, viper):
        scorer = Scorer(model, len(rings), 1.0, loops)
        list(scorer.score(rings, 77))
        found = [scorer.hum, scorer.flat, list(scorer._inputs.features), list(scorer._row)]
        found += [list(scorer._inputs._notes)]
        names = "best", "confidence", "strength", "novelty"
        print(json.dumps(found + [list(scorer._distances)] + [getattr(scorer, name, 0) for name in names]))

def watch(raw):
    for loops in (thumb, viper):
        state, verdicts = array("i", [2, 3, 9, 4, 70, 2, 65, 0, 1, 8, 0, 2, 7, 0]), bytearray(70)
        for first in range(0, len(raw), 50):
            loops.watch_rails(array("i", raw[first : first + 50]), 25, state, verdicts)
        print(json.dumps([list(verdicts), list(state)]))
"""
# The channels, the window in ms, and the fault of the last channel.
CASES = [(1, 64, ""), (2, 1000, ""), (5, 251, ""), (8, 250, ""), (3, 200, "hum"), (3, 100, "flat")]


def files_of(name, channels, window_ms, fault):
    random = np.random.default_rng(window_ms)
    count, labels = 1 + channels * (channels + 4), int(random.integers(2, 12))
    table = random.integers(-900, 900, (3 * labels - 1) * count).astype("<i2")
    model = {
        "labels": list(range(labels)),
        "window_ms": window_ms,
        "centre": random.integers(-(2**18), 2**18, count).tolist(),
        "gains": random.integers(1, 9000, count).tolist(),
        "table": base64.b64encode(table.tobytes()).decode(),
        "bias": random.integers(-(10**6), 10**6, labels).tolist(),
        "unit": 1e-8,
        "limits": [9] * labels,
        "hum": [1] * channels,
        "rest": 0,
        "full": [1e9] * labels,
        "version": 2,
    }
    if channels != 2:
        terms = np.stack([random.integers(0, count, (5, 3)), random.integers(-9000, 9000, (5, 3))], axis=2)
        text = base64.b64encode(terms.astype("<i2").tobytes()).decode()
        model["gate"] = {"along_power": 1, "margin_power": 0.5, "rows": 5, "terms": text}
    shared, t = random.normal(size=window_ms + 9), (np.arange(window_ms + 9) - 77) % (window_ms + 9)
    x = (shared + random.normal(size=(channels, len(t)))) * 10 ** random.uniform(0, 5.5, (channels, 1))
    x[-1] = {"": x[-1], "hum": 900 * np.sin(2 * np.pi * 0.12 * t), "flat": 0}[fault]
    words = np.where(np.abs(x) < 2**15, (x * 2**14).astype(int) << 1, (x * 4).astype(int) << 1 | 1)
    return {name: words.astype("<i4").tobytes(), name + ".json": json.dumps(model)}


@pytest.fixture(scope="module")
def pico():
    files = {name: data for name, data in pico_firmware().items() if name != "main.py"}
    for number, case in enumerate(CASES):
        files |= files_of(str(number), *case)
    with rig.EmulatedPico(files) as pico:
        pico.exec(SCORE)
        yield pico


@pytest.mark.parametrize("number", range(len(CASES)))
def test_thumb_and_viper_give_the_same_scores(pico, number):
    thumb, viper = map(json.loads, pico.exec(f"score('{number}')").splitlines())
    assert thumb == viper
    fault = CASES[number][2]
    assert (bool(thumb[0]), bool(thumb[1]), any(thumb[5])) == (fault == "hum", fault == "flat", not fault)


def test_thumb_and_viper_give_the_same_verdicts_on_clipping(pico):
    raw = np.random.default_rng(0).integers(0, 9, (200, 2))
    raw[50:70, 0], raw[120:140, 1] = 0, 7
    thumb, viper = map(json.loads, pico.exec(f"watch({raw.ravel().tolist()})").splitlines())
    assert thumb == viper and set(thumb[0]) == {0, 1, 2}
