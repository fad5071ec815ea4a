import io

import numpy as np
import pandas as pd
import pytest

import myochaos
from myochaos import InputError, MyochaosWarning, Recording


def bursts(amplitudes, rate=1000):
    """A tone of 113 Hz from second 1 to 3 of every 4, over noise."""
    t = np.arange(4 * rate * len(amplitudes)) / rate
    level = np.where(abs(t % 4 - 2) < 1, np.repeat(amplitudes, 4 * rate), 0)
    x = level * np.sin(2 * np.pi * 113 * t) + np.random.default_rng(0).normal(size=len(t))
    return Recording(x, rate, ("=Biceps",), ("uV",))


def test_a_recording_gives_a_data_frame_of_contractions():
    table = myochaos.feature_table(bursts([100, 300]), per="contraction", features=["rms", "mnf"], start=0.5)
    frame = pd.DataFrame(table)
    assert frame["channel"].tolist() == ["=Biceps"] * 2
    expected = [[1, 2, 100 / np.sqrt(2), 113], [5, 2, 300 / np.sqrt(2), 113]]
    np.testing.assert_allclose(frame[["start_s", "duration_s", "rms", "mnf"]], expected, rtol=0.02)
    assert repr(table).split()[:5] == ["start_s", "duration_s", "channel", "rms", "mnf"]


def test_no_contraction_gives_the_columns_and_a_warning():
    with pytest.warns(MyochaosWarning, match="no contraction was found"):
        frame = pd.DataFrame(myochaos.feature_table(bursts([0]), per="contraction", features="rms"))
    assert (list(frame), len(frame)) == (["start_s", "duration_s", "channel", "rms"], 0)


def test_the_function_gives_the_commands_table(tmp_path, cli):
    made = Recording(np.random.default_rng(0).normal(size=(3000, 2)), 1000, ("a", "b"), ("uV", "uV"))
    path = myochaos.write(made, tmp_path / "x.npz")
    printed = cli("features", path, "--features", "sampen,rms", "--window", 0.5, "--channels", "b,a").stdout
    for source in (str(path), made):
        table = myochaos.feature_table(source, features="sampen,rms", window=0.5, channels=["b", "a"])
        pd.testing.assert_frame_equal(pd.DataFrame(table), pd.read_csv(io.StringIO(printed)))


def test_the_reference_is_read_at_its_own_rate_and_its_warnings_are_given(tmp_path):
    np.save(trial := tmp_path / "trial.npy", bursts([100]).samples)
    maximum = bursts([400], 4000).samples
    maximum[:40] = np.nan
    name = myochaos.read(trial, 1000).channels
    reference = myochaos.write(Recording(maximum, 4000, name, ("",)), tmp_path / "max.npz")
    # At 1 kHz the tone would lie at 28 Hz, far below this band.
    with pytest.warns(MyochaosWarning, match=r"`mvc` .*max.npz: .*1 gap"):
        table = myochaos.feature_table(trial, per="contraction", rate=1000, band=(60, 0), mvc=reference)
    assert table["rms_mvc"] == pytest.approx([25], rel=0.02)


@pytest.mark.parametrize("function", [myochaos.feature_table, myochaos.analyze])
@pytest.mark.parametrize(
    "wrong",
    [
        {"window": 0},
        {"hop": -1},
        {"notch": 55},
        {"band": (9, 3)},
        {"start": 99},
        {"channels": "x"},
        {"mvc": 3},
    ],
    ids=str,
)
def test_an_error_names_the_argument(function, wrong):
    with pytest.raises(InputError, match=f"`{next(iter(wrong))}`") as error:
        function(bursts([100]), **wrong)
    assert "--" not in str(error.value)
