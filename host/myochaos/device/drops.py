"""The warnings about a board or a link that cannot keep up, with the settings that would fit."""

import math
from dataclasses import dataclass
from typing import Any

from myochaos._core.arguments import argument
from myochaos._core.warn import warn
from myochaos._core.wording import counted, joined
from myowire.settings import settling_ms

_USABLE_SHARE = 0.8
_REMEDY = "if no gap or error explains it, try fewer channels or features, a lower rate or a longer hop"


@dataclass
class Drops:
    """What the board has dropped since the last warning. `advice` is the board's own, if it gives any."""

    windows: int = 0
    decisions: int = 0
    advice: str = ""

    def warn(self) -> None:
        counts = (self.windows, "channel-window"), (self.decisions, "decision")
        self.windows = self.decisions = 0
        if dropped := joined([counted(count, noun) for count, noun in counts if count]):
            warn(f"the board dropped {dropped}; {self.advice or _REMEDY}")


def warn_of_slow_link(
    port: str, settings: dict[str, Any], carried: float, bytes_per_sample: float, backlog_bytes: float
) -> None:
    """`carried` is the link's throughput in bytes/s. The board lets `backlog_bytes` wait for it."""
    rate, channels = settings["rate"], settings["channels"]
    needed, usable = rate * channels * bytes_per_sample, _USABLE_SHARE * carried
    offers = []
    if fewer := min(channels - 1, int(usable / (rate * bytes_per_sample))):
        offers.append(argument("channels", fewer))
    if rate > 1000 and 1000 * channels * max(bytes_per_sample, 1.5) <= usable:
        oversample = argument("settings", {"oversample": rate // 1000})
        offers.append(f"{argument('rate', 1000)} with {oversample}, which sends the 1 kHz stream")
    stretch_ms = settling_ms(settings) + settings["window_ms"]
    every = max(settings["raw_every"] + 1, math.ceil(needed * stretch_ms / usable / settings["hop_ms"]))
    if (needed - usable) * stretch_ms / 1000 <= backlog_bytes:  # A window comes faster than it leaves.
        sparse = argument("settings", {"raw_every": every})
        offers.append(f"{sparse}, which sends one raw window in {every} whole, to verify")
    advice = "Any of these would fit: " + "; ".join(offers) if offers else "Try a lower rate, or USB"
    warn(
        f"{port} carries about {carried / 1000:.1f} kB/s and the raw stream needs {needed / 1000:.1f}, "
        f"so samples are left out; the features still arrive. {advice}"
    )
