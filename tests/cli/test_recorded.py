"""Settings that recordings hold are the defaults of every later step."""

import csv
import io
import json

import numpy as np
import pytest

import myochaos
from myochaos import InputError, MyochaosWarning
from myochaos._core.arguments import as_options
from myochaos.cli import evaluate, features, train
from myochaos.device.setup.deployment import deploy
from myochaos.io.own import Header, Writer
from myochaos.learn.board_model import converter_settings, packaged
from myochaos.learn.model import model_from
from myowire.settings import DEFAULTS
from tests.boards import noise, recorded
from tests.features import literal
from tests.learn.test_model import VERSION_1

pytestmark = pytest.mark.filterwarnings("error")

ADS = {"source": "ads1299", "gain": 12, "oversample": 2, "pins": [2, 3, 4, 5, 6]}


def header(channels=2, **settings):
    names = tuple(f"ch{n + 1}" for n in range(channels))
    whole, stream = DEFAULTS | {"channels": channels} | settings, {"low": 0, "high": 4095}
    return Header(names, ("counts",) * channels, (1.0,) * channels, None, whole, {}, stream)


def counts(number):
    """Quiet for even numbers and loud for odd ones, under hum of both mains frequencies."""
    hum = 200 * np.sin(2 * np.pi * np.outer(np.arange(1000), [0.05, 0.06])).sum(axis=1, keepdims=True)
    return np.rint(noise(1000, 2, number, 100 if number % 2 else 10) + hum)


def trial_list(folder, *settings):
    """One recording for each of `settings`. None gives a file of another program."""
    rows = ["file,label,rate"]
    for number, each in enumerate(settings):
        name = f"{number}.npy" if each is None else f"{number}.xdf"
        if each is None:
            np.save(folder / name, counts(number))
        else:
            with Writer(folder / name, header(**each)) as writer:
                writer.samples(0, counts(number).astype(np.int32))
        rows.append(f"{name},{'grip' if number % 2 else 'rest'},1000")
    (folder / "trials.csv").write_text("\n".join(rows))
    return folder / "trials.csv"


def trained(listed, **options):
    train.command(listed, listed.parent / "model.json", **options)
    return myochaos.load_model(listed.parent / "model.json")


def test_the_notch_of_collect_reaches_the_model_and_the_board(cli, tmp_path, capsys):
    options = "--repetitions", 2, "--seconds", 1, "--channels", 1, "--notch", 50, "--fast"
    assert cli("collect", "virtual", "--labels", "rest,can", "--out", tmp_path, *options).returncode == 0
    model = trained(tmp_path / "trials.csv")
    assert (model.notch, model.window_ms, model.hop_ms, model.converter) == (50, 250, 50, {})
    assert "Settings taken from the recordings: notch=50\n" in capsys.readouterr().err
    with myochaos.open_board("virtual", model=model, fast=True) as board:
        assert board.settings["notch"] == 50


@pytest.mark.parametrize(("option", "notch"), [(None, 50), (0, 0), (60, 60)])
def test_the_model_learns_from_the_notched_signal_and_an_option_wins(tmp_path, capsys, option, notch):
    model = trained(trial_list(tmp_path, *[{"notch": 50}] * 4), notch=option, window=0.5, hop=0.5)
    windows = np.array([literal.conditioned(counts(n), 1, notch).reshape(2, 500, 2) for n in range(4)])
    sizes, steps = (
        np.abs(windows[:, :, 2:]).mean(axis=2),
        np.abs(np.diff(windows, axis=2)[:, :, 1:]).mean(axis=2),
    )
    rest = model.centre + model.rejection.scale * model.rejection.means[model.labels.index("rest")]
    assert model.notch == notch and rest[3:5] == pytest.approx(np.log(sizes / steps)[::2].mean(axis=(0, 1)))
    assert ("notch=50" in capsys.readouterr().err) == (option is None)


@pytest.mark.parametrize(
    ("notches", "used", "words"),
    [
        ((0, 0, 0, 50), 50, "3 of 4 .* 0.xdf has notch=0, and 3.xdf has notch=50, which is used.*`notch`"),
        ((50, 60, 60, 60), 60, "1 of 4 .* 0.xdf has notch=50, and 1.xdf has notch=60, which is used"),
    ],
)
def test_recordings_that_disagree_get_a_warning_unless_an_option_decides(tmp_path, notches, used, words):
    listed = trial_list(tmp_path, *({"notch": notch} for notch in notches))
    with pytest.warns(MyochaosWarning, match=words):
        assert trained(listed).notch == used
    assert trained(listed, notch=0).notch == 0


def test_files_of_other_programs_hold_no_settings(tmp_path, capsys):
    model = trained(trial_list(tmp_path, *[None] * 4))
    assert (model.notch, model.converter, "converter" in model.to_fields()) == (0, {}, False)
    assert "taken" not in capsys.readouterr().err


def test_an_export_passes_its_notch_on(tmp_path):
    listed = trial_list(tmp_path, *[{"notch": 60}] * 4)
    for number in range(4):
        myochaos.write(myochaos.read(tmp_path / f"{number}.xdf"), tmp_path / f"{number}.npz")
    listed.write_text(listed.read_text().replace(".xdf", ".npz"))
    assert trained(listed).notch == 60


def test_the_window_of_the_features_is_not_that_of_the_model(tmp_path, capsys):
    model = trained(trial_list(tmp_path, *[{"window_ms": 500, "hop_ms": 500}] * 4))
    assert (model.window_ms, model.hop_ms) == (250, 50)
    assert "window_ms=500 hop_ms=500 are those of the board's features" in capsys.readouterr().err


def test_trials_of_later_channels_get_a_warning(tmp_path):
    listed = trial_list(tmp_path, *[{}] * 4)
    listed.write_text(listed.read_text().replace("rate", "channels").replace("1000", "2"))
    with pytest.warns(MyochaosWarning, match="channels 2 of their recording"):
        trained(listed)


def test_the_model_keeps_the_converter_of_most_trials(tmp_path, capsys):
    with pytest.warns(MyochaosWarning, match=r"0\.xdf has gain=24, and 1\.xdf has gain=12"):
        model = trained(trial_list(tmp_path, ADS | {"gain": 24}, ADS, ADS, {"source": "injected"}))
    assert model.converter == ADS
    assert "source=ads1299 gain=12 oversample=2 pins=2,3,4,5,6\n" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("chosen", "taken"),
    [
        ({"notch": 0}, ADS),
        ({"gain": 6, "source": "ads1299"}, {"oversample": 2, "pins": [2, 3, 4, 5, 6]}),
        ({"source": "adc"}, {}),
    ],
)
def test_a_chosen_setting_wins_over_the_converter_of_the_model(chosen, taken):
    assert converter_settings(model_from(VERSION_1 | {"converter": ADS}, "made"), chosen) == taken
    assert converter_settings(model_from(VERSION_1, "made"), chosen) == {}


def test_a_board_with_another_converter_gets_a_warning(tmp_path):
    model = trained(trial_list(tmp_path, *[ADS] * 4))
    assert json.loads(packaged(model, header(**ADS)))["needs"].items() >= ADS.items()
    assert packaged(model, header(source="injected"))
    with pytest.warns(MyochaosWarning, match="recorded with oversample=2, and the board has oversample=1"):
        packaged(model, header(**ADS | {"oversample": 1}))


@pytest.mark.parametrize("converter", [[], {"source": "dac"}, {"gain": "12"}, {"pins": 5}])
def test_a_damaged_converter_is_refused(converter):
    with pytest.raises(InputError, match=r"damaged model.*converter"):
        model_from(VERSION_1 | {"converter": converter}, "made")


@pytest.mark.slow
def test_evaluate_takes_the_notch_and_the_parameters(tmp_path, capsys):
    held = {"notch": 60, "fuzzy_r": 0.2, "det_m": 3, "det_delay": 2, "det_neighbors": 10}
    evaluate.command(trial_list(tmp_path, *[held] * 6), window=0.05, features="rms,det,fuzzyen", out=tmp_path)
    shown = capsys.readouterr()
    assert "notch=60 fuzzy_r=0.2 det_m=3 det_delay=2 det_neighbors=10\n" in shown.err
    assert "notch at 60 Hz" in shown.out
    settings = json.loads((tmp_path / "evaluation.json").read_text())["settings"]
    assert (settings["notch"], settings["parameters"]["det_m"]) == (60, 3)
    first = next(csv.DictReader(io.StringIO((tmp_path / "evaluation.csv").read_text())))
    x = literal.conditioned(counts(0), 1, 60)[:50, 0]
    expected = np.sqrt(np.mean(x**2)), literal.determinism(x, 3, 2, 10), literal.fuzzy_entropy(x, 2, 0.2, 2)
    assert [float(first[name]) for name in ("rms", "det", "fuzzyen")] == pytest.approx(expected, rel=1e-6)


def printed(capsys, path, **options):
    with as_options():
        features.command(path, **options)
    shown = capsys.readouterr()
    rows = list(csv.reader(io.StringIO(shown.out)))[1:]
    return np.array([[row[0], *row[2:]] for row in rows], float), shown.err


def test_features_repeats_the_windows_and_parameters_of_the_board(tmp_path, capsys):
    held = {"window_ms": 400, "hop_ms": 300, "notch": 50, "fuzzy_r": 0.15, "det_m": 4, "det_neighbors": 20}
    path = recorded(tmp_path / "x.xdf", noise(1500), **held)
    (rows, words), board = printed(capsys, path), myochaos.verify(path).board.reshape(-1, 4)
    assert rows[:, 0].tolist() == [0, 0.3, 0.6, 0.9]
    assert rows[:, 1] == pytest.approx(board[:, 0], rel=0.002)
    assert rows[:, 3:] == pytest.approx(board[:, 2:], abs=0.005)
    assert "window_ms=400 hop_ms=300 notch=50 fuzzy_r=0.15 det_m=4 det_neighbors=20\n" in words
    rows, words = printed(capsys, path, window=0.5, notch=0)
    assert rows[:, 0].tolist() == [0, 0.5, 1] and "recording: fuzzy_r=0.15 det_m=4" in words
    assert printed(capsys, path, hop=0.55)[0][:, 0].tolist() == [0, 0.55, 1.1]


def test_features_leaves_out_what_the_window_of_the_board_is_too_short_for(tmp_path, capsys):
    path = recorded(tmp_path / "x.xdf", noise(1280), window_ms=64, hop_ms=64, features=["rms"])
    with pytest.warns(MyochaosWarning, match=r"det needs a --window of at least 0\.083 s"):
        rows, _ = printed(capsys, path)
    assert np.isnan(rows).tolist() == [[False] * 4 + [True]] * 20


@pytest.mark.slow
def test_the_virtual_board_runs_a_model_of_any_converter(tmp_path):
    model = trained(trial_list(tmp_path, *[ADS | {"notch": 50}] * 4))
    assert deploy(model, "virtual").settings["notch"] == 50
    for device in ("virtual", f"virtual:{tmp_path / '0.xdf'}"):
        with myochaos.open_board(device, model=model, fast=True) as board:
            assert (board.settings["source"], board.labels) == ("injected", model.labels)
