"""All that the window shows besides the signals. It runs on a thread of its own, a few times a second."""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myochaos._core.checks import Floats
from myochaos._core.warn import without_warnings
from myochaos.errors import InputError
from myochaos.events import Event
from myochaos.features.recurrence import recurrence_plot
from myochaos.fractal.dimensions import generalized_dimensions
from myochaos.live.comparison import LiveComparison, Tally
from myochaos.live.monitor import Monitor
from myochaos.quality import Problem, QualityMeter

PERIOD_S = 0.25
ORDERS = np.arange(1.0, 21)  # Lower orders depend on sparse regions, which one window undersamples.

_QUALITY_S = 3
_SHOWN_PROBLEMS = ("clipping", "hum", "flat", "envelope", "gaps")
_TOP_HZ = 1000
_PLOT_CELLS = 250
_CHECKS_PER_STEP = 48
_BACKLOG_EVENTS = 5000


@dataclass(frozen=True, eq=False)
class Dynamics:
    """The recurrence plot and Dq of one conditioned window, in the embedding of the board's DET.

    Attributes:
        density: The recurrence plot as the share of recurrences in each cell, or None if there is none.
        length_ms: The time that one side of the plot spans.
        dq: One value for each of `ORDERS`.
        reason: Why `dq` is or is not `reliable`.
    """

    density: Floats | None
    length_ms: int
    dq: Floats
    reliable: bool
    reason: str


@dataclass(frozen=True, eq=False)
class Findings:
    """One analysis step. `board`, `host` (n_windows, 4) and `dynamics` belong to `channel`, in its unit.

    Attributes:
        level_db: (channels, frequencies): power density against 1 unit²/Hz.
        age_s: When each window ended, relative to now, so 0 or negative.
    """

    channel: int
    problems: list[list[Problem]]
    hz: Floats
    level_db: Floats
    age_s: Floats
    board: Floats
    host: Floats
    tally: Tally
    dynamics: Dynamics | None


class Analysis:
    """Put events into `inbox`, set `channel`, and call `step` for new `findings`."""

    def __init__(self, monitor: Monitor) -> None:
        self.channel = 0
        self.findings: Findings | None = None
        self.inbox: deque[tuple[int, Event]] = deque(maxlen=_BACKLOG_EVENTS)
        self._monitor, self._header = monitor, monitor.header
        self._comparison = LiveComparison(monitor.header)
        self._window: Floats | None = None
        self._dynamics: Dynamics | None = None

    def step(self) -> None:
        channel, monitor, comparison = self.channel, self._monitor, self._comparison
        comparison.feed([self.inbox.popleft() for _ in range(len(self.inbox))])
        comparison.check(_CHECKS_PER_STEP)
        if (window := comparison.newest.get(channel)) is not None and window is not self._window:
            self._window, self._dynamics = window, dynamics(window, self._header.settings)
        end, counts = monitor.latest(_QUALITY_S * monitor.rate)
        scales = np.array(self._header.scales)
        origins = {run: monitor.origin(run) for run in {run for run, _ in comparison.points}}
        ends = np.array([origins[run] + row for run, row in comparison.points], float)
        order = np.argsort(ends)
        sides = [(point.board[channel, :4], point.host[channel, :4]) for point in comparison.points.values()]
        values = np.reshape(sides, (-1, 2, 4))[order] * (scales[channel], 1, 1, 1)
        hz, level_db = spectrum(counts[:, -monitor.rate :] * scales[:, None], monitor.rate)
        self.findings = Findings(
            channel=channel,
            problems=self._problems(counts[:, max(0, counts.shape[1] - end) :]),
            hz=hz,
            level_db=level_db,
            age_s=(ends[order] - end) / monitor.rate,
            board=values[:, 0],
            host=values[:, 1],
            tally=comparison.tally,
            dynamics=self._dynamics,
        )

    def _problems(self, counts: Floats) -> list[list[Problem]]:
        """Empty until there is a second of signal."""
        if counts.shape[1] < self._monitor.rate:
            return []
        meter = QualityMeter(self._monitor.rate, self._header.channels, self._header.rails)
        meter.feed(counts[:, counts.shape[1] % self._monitor.rate :].T)
        return [
            [problem for problem in channel.problems if problem.kind in _SHOWN_PROBLEMS]
            for channel in meter.result().channels
        ]


def spectrum(signal: Floats, rate: int) -> tuple[Floats, Floats]:
    """Welch's density in dB of (channels, n), from half-overlapping quarter seconds that touch no gap."""
    length = rate // 4
    parts = sliding_window_view(signal, length, axis=1)[:, :: length // 2]
    parts = parts[:, np.isfinite(parts).all(axis=(0, 2))]
    hz = np.arange(1.0, min(_TOP_HZ // 4 + 1, length // 2)) * 4
    if not parts.shape[1]:
        return hz, np.full((len(signal), len(hz)), np.nan)
    taper = np.hanning(length + 1)[:-1]
    lines = np.fft.rfft((parts - parts.mean(axis=2, keepdims=True)) * taper)[..., 1 : len(hz) + 1]
    power = (np.abs(lines) ** 2).mean(axis=1) * 2 / (rate * (taper @ taper))
    return hz, 10 * np.log10(np.where(power > 0, power, np.nan))


def dynamics(window: Floats, settings: dict[str, int]) -> Dynamics:
    m, delay = settings["det_m"], settings["det_delay"]
    nothing = np.full(len(ORDERS), np.nan)
    if np.ptp(window) < 1 / 64:
        return Dynamics(None, len(window), nothing, False, "the window is flat")
    try:
        with without_warnings():
            matrix = recurrence_plot(window, m, delay, neighbors=settings["det_neighbors"])
            found = generalized_dimensions(window, m, delay, ORDERS)
    except InputError as error:
        return Dynamics(None, len(window), nothing, False, str(error))
    side = len(window) - (m - 1) * delay
    cell = -(-side // _PLOT_CELLS)
    cells = -(-side // cell)
    rows, columns = matrix.nonzero()
    density = np.bincount(rows // cell * cells + columns // cell, minlength=cells**2) / cell**2
    return Dynamics(density.reshape(cells, cells), side, found.value, found.reliable, found.reason)
