import re
from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from myochaos import InputError
from tests.io import samples
from tests.io.samples import COUNT_ROWS, COUNTS, VOLTS, read_said, save

EXG = ("EXG Channel 0", "EXG Channel 1")
EXPECTED = {
    samples.serial_log: ("serial log", COUNTS, 1000, ("left", "right"), "counts", ()),
    samples.biosppy: ("BioSPPy text", COUNTS[:, :1], 1000, ("EMG",), "counts", ()),
    samples.noraxon: (
        "Noraxon CSV",
        VOLTS,
        1500,
        ("RT BICEPS", "LT BICEPS"),
        "uV",
        ((0.1, "1"), (0.2, "Lift")),
    ),
    samples.bitalino: ("OpenSignals text", COUNTS[:, :1], 1000, ("A1",), "counts", ((0.25, "I1=1"),)),
    samples.openbci: ("OpenBCI text", VOLTS, 250, EXG, "uV", ((0.2, "3"),)),
    samples.vicon: ("Vicon CSV", VOLTS, 1000, ("VL", "BF"), "V", ((0.25, "Left Foot Strike"),)),
    samples.discover: (
        "Delsys Trigno Discover CSV",
        VOLTS,
        1925.9259,
        ("Biceps (54717): EMG 1", "Triceps (55240): EMG 1"),
        "mV",
        (),
    ),
    samples.emgworks: ("Delsys EMGworks CSV", VOLTS[:, :1], 2000, ("Mini 1: EMG 1",), "V", ()),
    samples.labchart: (
        "LabChart text",
        VOLTS,
        1000,
        ("Left", "Right"),
        "mV",
        ((0, "rest"), (0.03, "go"), (0.03, "lift")),
    ),
    samples.lvm: ("LabVIEW LVM", VOLTS, 1000, ("a", "b"), "V", ((0.25, "grip"),)),
    samples.anc: ("Motion Analysis ANC", COUNTS, 1198.8, ("RGAS", "RTA"), "counts", ()),
    samples.acqknowledge: ("AcqKnowledge text", VOLTS, 2000, ("EMG (5 - 500 Hz)", "EMG 2"), "mV", ()),
    samples.biometrics: ("Biometrics text", VOLTS, 1000, ("RF", "BF"), "mV", ()),
}


def check(path, program):
    recording, _ = read_said(path)
    kind, values, rate, channels, unit, markers = EXPECTED[program]
    assert_array_equal(recording.samples, values)
    assert (recording.format, recording.rate, recording.channels) == (kind, rate, channels)
    assert set(recording.units) == {unit}
    assert tuple((round(time, 9), text) for time, text in recording.markers) == markers


@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")])
@pytest.mark.parametrize("program", EXPECTED)
@pytest.mark.slow
def test_each_program_is_known_by_content(tmp_path, program, encoding, end):
    check(save(tmp_path, program(), "export.bin", encoding, end), program)


@pytest.mark.parametrize("program", [samples.openbci, samples.vicon, samples.discover, samples.emgworks])
def test_exports_with_semicolons_and_decimal_commas(tmp_path, program):
    lines = [re.sub(r"(?<=\d)\.(?=\d)", ",", line.replace(",", ";")) for line in program()]
    check(save(tmp_path, lines), program)


@pytest.mark.parametrize("program", [samples.labchart, samples.lvm, samples.anc, samples.acqknowledge])
@pytest.mark.parametrize(("separator", "decimal"), [("\t", ","), (",", "."), (";", ",")])
def test_layouts_with_other_separators_and_decimal_marks(tmp_path, program, separator, decimal):
    lines = [re.sub(r"(?<=\d)\.(?=\d)", decimal, line).replace("\t", separator) for line in program()]
    check(save(tmp_path, lines), program)


@pytest.mark.parametrize("segment", [samples.N, 10])
@pytest.mark.parametrize("x_columns", ["No", "One", "Multi"])
def test_labview_with_any_x_columns_and_repeated_headers(tmp_path, x_columns, segment):
    path = save(tmp_path, samples.lvm(x_columns, segment))
    check(path, samples.lvm)
    assert read_said(path)[1] == ""


def test_labview_prefers_its_x_column_to_a_rounded_or_default_interval(tmp_path):
    for delta in ("0.000999", "1.000000"):
        check(save(tmp_path, samples.lvm(delta=delta)), samples.lvm)
    with pytest.raises(InputError, match="`rate`"):
        read_said(save(tmp_path, samples.lvm("No", delta="1.000000")))


def test_exports_without_their_time_column(tmp_path):
    check(save(tmp_path, samples.acqknowledge(with_time=False)), samples.acqknowledge)
    check(save(tmp_path, [re.sub(r"^[\d.]+\t", "", line) for line in samples.labchart()]), samples.labchart)


@pytest.mark.parametrize("program", [samples.labchart, samples.lvm, samples.acqknowledge])
def test_layouts_give_the_start_time(tmp_path, program):
    assert read_said(save(tmp_path, program()))[0].start_time == datetime(2024, 3, 1, 10)


def test_labchart_blocks_are_joined_and_marked(tmp_path):
    path = save(tmp_path, samples.labchart(samples.ROWS[:100]) + samples.labchart())
    recording, told = read_said(path)
    assert_array_equal(recording.samples, np.vstack([VOLTS[:100], VOLTS]))
    assert (0.1, "block 2") in recording.markers and (0.13, "go") in recording.markers
    assert {m.text: m.kind for m in recording.markers}.items() >= {"block 2": "join", "go": "user"}.items()
    assert "2 blocks" in told and "backwards" not in told
    recording, _ = read_said(path, variable="2")
    assert_array_equal(recording.samples, VOLTS)
    assert recording.markers[1] == (0.03, "go")


@pytest.mark.parametrize("change", [{"interval": "0.0005 s"}, {"unit": "\u00b5V"}])
def test_labchart_blocks_with_other_settings_need_a_choice(tmp_path, change):
    path = save(tmp_path, samples.labchart() + samples.labchart(**change))
    with pytest.raises(InputError, match=r"`variable`: 1 \(Left in mV.*1000 Hz\), 2 "):
        read_said(path)
    with pytest.raises(InputError, match="from 1 to 2"):
        read_said(path, variable="3")
    assert read_said(path, variable="block 2")[0].units[0] == ("uV" if "unit" in change else "mV")


@pytest.mark.parametrize("program", [samples.bitalino, samples.openbci, samples.vicon, samples.noraxon])
def test_lost_rows_become_a_gap(tmp_path, program):
    lines = program()
    del lines[-300:-295]
    expected = EXPECTED[program][1].copy()
    expected[100:105] = np.nan
    assert_array_equal(read_said(save(tmp_path, lines))[0].samples, expected)


@pytest.mark.parametrize("program", [program for program in EXPECTED if program is not samples.biosppy])
def test_an_export_cut_off_mid_row_opens_up_to_the_cut(tmp_path, program):
    lines = program()[:-100]
    path = tmp_path / "cut.csv"
    path.write_text("\n".join([*lines[:-1], lines[-1][:3]]))
    recording, told = read_said(path)
    assert_array_equal(recording.samples, EXPECTED[program][1][:299])
    assert "cut off" in told or f"line {len(lines)}" in told


@pytest.mark.parametrize(
    ("style", "names"),
    [
        ("{t} -> {a},{b}", ("ch1", "ch2")),
        ("[{t}] {a} {b}", ("ch1", "ch2")),
        ("EMG1: {a}, EMG2: {b}", ("EMG1", "EMG2")),
        ("left={a}\tright={b}", ("left", "right")),
        (">left:{a}\n>right:{b}", ("left", "right")),
        ("\x1b[32m{t} -> left:{a} right:{b}\x1b[0m", ("left", "right")),
        ("({a}, {b})", ("ch1", "ch2")),
        ("[{a}, {b}]", ("ch1", "ch2")),
        ("b'{a},{b}\\r\\n'", ("ch1", "ch2")),
    ],
)
def test_serial_monitor_logs(tmp_path, style, names):
    lines = [style.format(t=f"10:00:00.{i:03}", a=a, b=b) for i, (a, b) in COUNT_ROWS]
    recording, told = read_said(save(tmp_path, ["rst:0x1 (POWERON_RESET)", *lines]), 1000)
    assert_array_equal(recording.samples, COUNTS)
    assert recording.channels == names
    assert told == "line 1 ('rst:0x1 (POWERON_RESET)'): no samples there; skipped"
