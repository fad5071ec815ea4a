"""A hook that closes a hand with one servo on GP15: myochaos deploy model.json auto --hook examples/servo.py

The servo needs a supply of its own, and the whole must run on a battery.
"""

from machine import PWM, Pin

OPEN_US, CLOSED_US = 1000, 2000
MOST_STEP_US = 100  # for one decision, so that one wrong decision moves it little

servo = PWM(Pin(15), freq=50)
pulse_us = OPEN_US


def decide(label: "str | None", strength: float) -> None:
    """Any grasp closes the hand as far as it is strong; rest has no strength. When uncertain, hold."""
    global pulse_us
    if label is not None:
        wanted_us = OPEN_US + round(strength * (CLOSED_US - OPEN_US))
        pulse_us += max(-MOST_STEP_US, min(MOST_STEP_US, wanted_us - pulse_us))
        servo.duty_ns(1000 * pulse_us)


def safe(reason: str) -> None:
    """Open. A hand that may be holding something hot or heavy needs another choice."""
    global pulse_us
    pulse_us = OPEN_US
    servo.duty_ns(1000 * pulse_us)
