"""The states of a decision, and the constants of the rules that board and host both follow."""

ACCEPTED, UNCERTAIN, LEAD_OFF, FLAT, CLIPPING, HUM, UNKNOWN, PENDING = range(8)
STATES = ("accepted", "uncertain", "lead off", "flat", "clipping", "hum", "unknown", "pending")
UNSAFE = (LEAD_OFF, FLAT, CLIPPING, HUM)  # The signal is faulty, so there is no best label.

HUM_SHARE = 0.7  # Hum counts only if so much of a channel's power repeats with the mains.
OLD_MODEL_HUM = 2  # A model of version 1 has no limits for hum, and takes this many times its mean amplitude.

# Each channel has a counter, which rises by 1 for a sample at a rail and falls by RAIL_FALL for any other.
RAIL_FALL = 2
RAIL_MS = 30  # The counter is full after so long at a rail.
# In a window no counter was full, and all end at 0; or one does not; or one was full.
CLEAR, TOUCHING, STUCK = range(3)

HOLD_MS = 250  # A movement that was accepted this recently can be resumed.
RISE_MS = 200  # The amplitude's rise is measured over this time.
MAX_MARGIN = 200  # A greater lead over the next label makes a window no more familiar.
# The rules of a model that states none. `myochaos.learn.model.gate.GateRules` explains them.
VERSION_2_RULES = {
    "along_power": 2,
    "margin_power": 0.3,
    "rise_power": 0,
    "held_novelty": 3,
    "resumed_novelty": 3,
    "confirm_ms": 100,
    "holds_uncertain": False,
}
VERSION_1_RULES = dict(VERSION_2_RULES, confirm_ms=0)


def mains_lags(window_ms: int) -> tuple[int, int]:
    """The ms after which 50 and 60 Hz repeat with all their harmonics. A short window takes one period."""
    return 20, 50 if window_ms >= 150 else 17


def clip_levels(low: int, high: int, is_injected: bool) -> tuple[int, int]:
    """The counts from which on a converter with this range clips. A real one stops short of its rails."""
    margin = 1 if is_injected else (high - low + 1) // 128
    return low + margin, high - margin
