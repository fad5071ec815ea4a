"""Sound files that a library refuses, triggers in a channel, and files that only stand for a recording."""

from datetime import datetime

import numpy as np
import pytest
from numpy.testing import assert_allclose

from myochaos import InputError
from tests.io import samples
from tests.io.samples import VOLTS, read_said, save

LFS = b"version https://git-lfs.github.com/spec/v1\noid sha256:00\nsize 1234567\n"


def edf(path, signals, reserved=""):
    """One record of a second. `signals` maps each label to its 16-bit values, which are not scaled."""
    count = len(signals)
    text = f"{0:<168}01.02.2410.00.00{256 * (count + 1):<8}{reserved:<44}{1:<8}{1:<8}{count:<4}"
    text += "".join(f"{label:<16}" for label in signals) + " " * 88 * count
    text += "".join(f"{limit:<8}" * count for limit in (-32768, 32767) * 2) + " " * 80 * count
    text += "".join(f"{len(values):<8}" for values in signals.values()) + " " * 32 * count
    path.write_bytes(text.encode() + np.concatenate([*signals.values()]).astype("<i2").tobytes())
    return path


@pytest.mark.parametrize("label", ["Status", "TRIGGER", "STI 014"])
def test_triggers_in_a_channel_of_an_edf_file(tmp_path, label):
    emg = samples.COUNTS[:, 0]
    recording, _ = read_said(edf(tmp_path / "x", {"EXG1": emg, label: np.repeat([0, 10, 0, 20], 100)}))
    assert (recording.channels, recording.markers) == (("EXG1",), ((0.25, "10"), (0.75, "20")))
    recording, told = read_said(edf(tmp_path / "x", {"EXG1": emg, label: emg}))
    assert not recording.markers and "changes too often" in told


def test_an_edf_annotation_signal_without_samples(tmp_path):
    signals = {"EMG": samples.COUNTS[:, 0], "EDF Annotations": []}
    recording, told = read_said(edf(tmp_path / "x", signals, "EDF+C"))
    assert_allclose(recording.samples[:, 0], signals["EMG"])
    assert (recording.start_time, told) == (datetime(2024, 2, 1, 10), "")


def test_a_repeated_c3d_parameter(tmp_path):
    samples.c3d(path := tmp_path / "x")
    whole = path.read_bytes()
    assert b"CORNERS" in whole and b"ORIGIN" in whole
    path.write_bytes(whole.replace(b"CORNERS", b"CHANNEL"))  # both are in the group FORCE_PLATFORM
    assert_allclose(read_said(path)[0].samples[:, 0], VOLTS[:, 0], rtol=1e-6)


@pytest.mark.parametrize("by_rows", [True, False])
@pytest.mark.parametrize(("decimal", "separator"), [(".", " "), (",", "\t"), (".", ",")])
def test_brainvision_text(tmp_path, by_rows, decimal, separator):
    names = ["EMG left", "EMG right"]
    rows = [[str(value).replace(".", decimal) for value in row] for row in (VOLTS.T if by_rows else VOLTS)]
    rows = [[name, *row] for name, row in zip(names, rows, strict=True)] if by_rows else [names, *rows]
    save(tmp_path, map(separator.join, rows), "x.dat")
    marks = ["Mk1=New Segment,,1,1,0,20240301100000000000", "Mk2=Stimulus,S  7,101,1,0"]
    save(
        tmp_path, ["Brain Vision Data Exchange Marker File, Version 1.0", "[Marker Infos]", *marks], "x.vmrk"
    )
    header = f"""Brain Vision Data Exchange Header File Version 2.0|[Common Infos]|DataFile=x.dat
        |MarkerFile=x.vmrk|DataFormat=ASCII|DataOrientation={"VECTORIZED" if by_rows else "MULTIPLEXED"}
        |NumberOfChannels=2|SamplingInterval=1000|[ASCII Infos]|DecimalSymbol={decimal}
        |SkipLines={1 - by_rows}|SkipColumns={+by_rows}
        |[Channel Infos]|Ch1=EMG left,,|Ch2=EMG right,,0.5,mV"""
    path = save(tmp_path, map(str.strip, header.split("|")), "x.vhdr")
    recording, _ = read_said(path)
    assert_allclose(recording.samples, VOLTS * [1, 0.5])
    assert (recording.rate, recording.channels, recording.units) == (1000, tuple(names), ("uV", "mV"))
    assert (recording.markers, recording.start_time) == (((0.1, "S 7"),), datetime(2024, 3, 1, 10))

    (tmp_path / "x.dat").write_bytes(LFS)
    with pytest.raises(InputError, match=r"x\.dat, which is part of it, is a Git LFS pointer"):
        read_said(path)


def test_a_rate_among_the_properties_of_a_tdms_channel(tmp_path):
    from nptdms import ChannelObject, TdmsWriter

    with TdmsWriter(str(tmp_path / "x")) as writer:
        writer.write_segment([ChannelObject("board", "EMG", VOLTS[:, 0].copy(), {"Sample Rate": 1500.0})])
    assert read_said(tmp_path / "x")[0].rate == 1500


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (LFS, "never downloaded.*git lfs pull"),
        (b"/annex/objects/MD5E-s1234--00.mat\n", "git annex get"),
        (b"../../.git/annex/objects/a/b/MD5E-s1234--00.mat", "git annex get"),
        (b"outs:\n- md5: 00\n  size: 1234\n", "dvc pull"),
        (b"\n\n<!DOCTYPE html>\n<html>\n1\n", "a web page"),
        (b"404: Not Found", "error message"),
        (b"\0\5\x16\7\0\2\0\0Mac OS X", "macOS"),
        (b"DEMG\3\0\0\0", "Delsys File Utility"),
        (b'{"round1": {"smile": [[513, 522]]}}', "JSON.*numpy.savez"),
    ],
)
def test_a_refusal_names_the_cause(tmp_path, content, cause):
    (tmp_path / "x.mat").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read_said(tmp_path / "x.mat", 1000)
