"""The page of an amplifier's bench."""

import numpy as np
from matplotlib.figure import Figure

from myochaos.measuring import measurement
from myochaos.measuring.amplifier.response import Response
from myochaos.measuring.amplifier.shifts import EMG_RMS_MV, emg_spectrum
from myochaos.measuring.result import CheckResult, change_in_words, described, paired
from myochaos.report import canvas
from myochaos.report.templating import fill

_LOWEST_DB = -40


def render(result: CheckResult, responses: dict[str, Response]) -> str:
    with canvas.style():
        pictures = {
            name: canvas.picture(_response(each, canvas.WIDE), _response(each, canvas.NARROW))
            for name, each in responses.items()
        }
    groups: dict[str | None, list[object]] = {}
    for old, new in paired(result):
        if row := new or old:
            groups.setdefault(row.channel, []).append((row, new is not None, change_in_words(old, new)))
    return fill(
        "bench.html",
        result=result,
        groups=groups,
        pictures=pictures,
        described=described,
        figure=measurement.figure,
        limit=measurement.limit_in_words,
        emg_mv=EMG_RMS_MV,
    )


def _response(response: Response, width: int) -> Figure:
    figure, (axes,) = canvas.sheet(width, 280)
    hz = np.geomspace(response.hz[0], response.hz[-1], 200)
    emg = emg_spectrum(hz)
    axes.fill_between(hz, _LOWEST_DB, 20 * np.log10(emg / emg.max()), color=canvas.PALE_GREY, label="EMG")
    decibels = 20 * np.log10(np.maximum(response.gains / response.gain, 1e-9))
    axes.plot(response.hz, decibels, ".-", color=canvas.BLUE, markersize=4, label="Response")
    axes.axhline(-3, color=canvas.MUTED, linewidth=0.7, linestyle=":")
    cutoffs = [at for at, is_reached in map(response.cutoff, (-1, 1)) if is_reached]
    axes.plot(cutoffs, [-3] * len(cutoffs), "o", color=canvas.ORANGE, label="\N{MINUS SIGN}3 dB")
    axes.set(xlim=(hz[0], hz[-1]), ylim=(_LOWEST_DB, max(5, decibels.max() + 2)))
    axes.set(xlabel="Frequency (Hz)", ylabel="Relative gain (dB)")
    axes.set_yticks(range(_LOWEST_DB, 1, 10))
    canvas.logarithmic(axes, "x")
    canvas.legend(axes)
    return figure
