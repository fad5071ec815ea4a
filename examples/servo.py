"""A hook that closes a hand with one servo on GP15: myochaos deploy model.json auto --hook examples/servo.py

The servo needs a supply of its own, and the whole must run on a battery.
"""

from machine import PWM, Pin, Timer

OPEN_US, CLOSED_US = 1000, 2000
MOST_STEP_US = 100  # for one decision, so that one wrong decision moves it little
LET_GO_MS = 1000  # The hand holds through a shorter fault. Choose it for what the hand may be holding.

servo, timer = PWM(Pin(15), freq=50), Timer(-1)
pulse_us = OPEN_US
has_fault = is_counting = False


def decide(label: "str | None", strength: float) -> None:
    """Any grasp closes the hand as far as it is strong; rest has no strength. When uncertain, hold."""
    global pulse_us, has_fault
    has_fault = False
    if label is not None:
        stop_counting()
        wanted_us = OPEN_US + round(strength * (CLOSED_US - OPEN_US))
        pulse_us += max(-MOST_STEP_US, min(MOST_STEP_US, wanted_us - pulse_us))
        servo.duty_ns(1000 * pulse_us)


def safe(reason: str) -> None:
    """Hold, and count the time. The board calls only once for a fault, however long it lasts."""
    global has_fault, is_counting
    has_fault = True
    if reason == "stopped" or pulse_us == OPEN_US:  # No timer may outlive the hook, or is needed if open.
        let_go()
    elif not is_counting:
        is_counting = True
        timer.init(mode=Timer.ONE_SHOT, period=LET_GO_MS, callback=let_go)


def let_go(_: "Timer | None" = None) -> None:
    global pulse_us
    stop_counting()
    if has_fault:
        pulse_us = OPEN_US
        servo.duty_ns(1000 * pulse_us)


def stop_counting() -> None:
    global is_counting
    if is_counting:
        is_counting = False
        timer.deinit()
