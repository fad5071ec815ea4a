"""Creates the source that the settings name. This is setup code: see `heap`.

A source's module is imported only when it is chosen, because its code takes heap.
"""

import sys

from myonode.sources import available
from myowire.settings import Refusal

TYPE_CHECKING = False
if TYPE_CHECKING:
    from myonode.sources.base import Source
    from myowire.settings import Settings

_RADIO_PINS = (23, 24, 25, 29)  # of a Pico W or Pico 2 W, whether or not the radio is on


def _has_picos_radio() -> bool:
    """Other makers wire Bluetooth to an RP2040 through other pins."""
    try:
        __import__("bluetooth")
    except ImportError:
        return False
    return "Pico" in getattr(sys.implementation, "_machine", "")


def open_source(settings: "Settings") -> "Source":
    for pin in settings["pins"]:
        if pin in _RADIO_PINS and _has_picos_radio():
            raise Refusal(f"pin {pin} is wired to this board's radio; avoid 23, 24, 25 and 29")
    if settings["oversample"] == 1:
        return _plain(settings)
    from myonode.sources.oversampled import Oversampled

    inner = _plain(dict(settings, rate=1000 * settings["oversample"]))
    try:
        return Oversampled(inner, settings)
    except BaseException:
        inner.close()
        raise


def _plain(settings: "Settings") -> "Source":
    name = settings["source"]
    if name not in available():
        raise Refusal(f"this board has no source '{name}'; it has " + ", ".join(available()))
    if name == "injected":
        from myonode.sources.injected import Injected

        return Injected(settings)
    if name != "adc":
        from myonode.sources.ads129x import Ads129x

        return Ads129x(settings)
    if sys.platform == "rp2":
        from myonode.sources.rp2_adc import Rp2Adc

        return Rp2Adc(settings)
    from myonode.sources.timer_adc import TimerAdc

    return TimerAdc(settings)
