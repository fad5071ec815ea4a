"""The sampling rate and the units that a header states in "key = value" lines, in several languages."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass

from myochaos._core.warn import warn
from myochaos._core.wording import listed, quoted
from myochaos.io.channels.naming import SECONDS, is_unit, normalize_unit
from myochaos.io.text import cells
from myochaos.io.timing.stamps import round_rate
from myochaos.io.timing.timebase import Clock

# The keys are matched in lower case and without accents.
_RATE_KEYS = (
    r"(sampl(e|es|ing)|scan|acquisition|recording|precise)[ _.-]?(rate|freq\w*)",
    r"samples?[ _]?(per[ _]?|/ ?)s(ec\w*)?|\b(fs|srate|sfreq|fsamp|sr)",
    r"(abtast|mess|sample|sampling|bemonsterings)(rate|frequenz|frequentie|frekvens)",
    r"(taxa|tasa|taux|velocidad|fre[cq]\w*\.?) d[ei']? ?(amostragem|muestreo|echantillonn?age|campionamento)",
    r"(taxa|tasa|fre[cq]\w*\.?) d[ei']? ?(aquisicao|adquisicion|acquisition|acquisizione)",
    r"czestotliwosc probkowania|ornekleme (h.z.|frekans.)|частота дискретизации",
    r"采样频?率|取樣率|サンプリング(周波数|レート)",
)
_VAGUE_RATE_KEYS = r"^\W{0,4}(emg[ _]|data[ _]?|analog[ _]?)?(rate|freq(uency|uenz|uence|uencia|uenza)?)"
_INTERVAL_KEYS = (
    r"(sampl(e|ing)[ _]?|abtast)(intervall?|period|time|zeit)|time[ _]?(step|increment)|delta[ _]?[xt]",
    r"^\W{0,4}(interval[lo]?|dt|isi)|(interval|period)\w* d[ei']? ?(amostragem|muestreo|echantillonn?age)",
)
_UNIT_KEYS = r"units?|einheit(en)?|unidades?|unidad|unites?|unita|eenheid|jednostka|birim|единиц.|单位|単位"

_NUMBER = r"(?P<number>\d{1,2}[,. ']\d{3}(?![\de])(?:[.,]\d+)?|\d*[.,]?\d+(?:e[+-]?\d+)?)"
# Words may follow a key only before "=" or ":", as in "Sampling rate per channel (Hz) = 2000".
_VALUE = (
    r"(?P<words>[^\d=:;,|\t]{0,30}(?=[=:])|[ _]?[(\[]?[a-zμ/]{1,9}[)\]]?|)[\s:=,;|\"']{1,12}"
    rf"{_NUMBER} ?[(\[]?(?P<unit>[^\W\d_]*(?:/s)?)"
)
_PER_SECOND = r"k?hz|k?sa?/s|k?sps|samples ?(per |/)s(ec(ond)?)?\b"
_CLUE = re.compile(rf"(?!.*(filt|notch|pass|mains)).*\d ?({_PER_SECOND})", re.I)
_KILO = re.compile(r"(?<![a-z])k(hz|sa?/s|sps)")
_SLOWEST_HZ = 50  # a longer "sampling time" is the length of the recording
_MAX_CHARS = 400


def _folded(text: str) -> str:
    """Without accents, and with one form of each letter, quote and colon."""
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text)).replace("\u2019", "'")


_RATE = re.compile(_folded(f"(?:{'|'.join(_RATE_KEYS)})") + _VALUE)
_VAGUE_RATES = (
    re.compile(f"(?:{_VAGUE_RATE_KEYS}){_VALUE}"),
    re.compile(rf"^\W{{0,4}}(?P<words>){_NUMBER} ?(?P<unit>{_PER_SECOND})\W*$"),
)
# In a sentence the figure needs its unit, and no word on the way to it may bring in another frequency.
_PROSE = r"(?P<words>(?:(?!filt|pass|notch|mains|band|cut|stimul|unknown)[^\d.,;]){0,40}?)"
_FIGURE = rf"(?<![\d.,-]){_NUMBER} ?(?P<unit>{_PER_SECOND})(?! ?(high|low|band|notch))"
_SENTENCES = (
    re.compile(rf"(?:(?:down|up|re|sub)-?sampled|decimated)(?P<words>[^.;]{{0,30}}?) (?:to|at) {_FIGURE}"),
    re.compile(rf"(?P<words>){_FIGURE} (?:sampl(?:e|ing)[ -](?:rate|freq))"),
    re.compile(_folded(rf"(?:{'|'.join(_RATE_KEYS)}|sampled|digiti[sz]ed)\b") + _PROSE + _FIGURE),
    re.compile(rf"(?:recorded|acquired|collected|sampling) at (?P<words>(?:a rate of )?){_FIGURE}"),
)
_INTERVALS = (
    re.compile(f"(?:{'|'.join(_INTERVAL_KEYS)}){_VALUE}"),
    re.compile(rf"(?P<words>)(?<![\d.,]){_NUMBER} ?(?P<unit>[^\W\d_]+) ?(?:/|per )sample"),
)
_UNIT = re.compile(
    rf"(?<![^\W_])(?:{_UNIT_KEYS})(?:[ _][^\d=:]{{0,20}})?\]?(?:\s*:?[=:]|[\t,;])(?P<text>.*)", re.I
)
_CHANNEL = r"(?:channels?|cana(?:l|is|les|ux)|kanal|kanale|inputs?)"
_USED = r"(?:used|active|enabled|selected|recorded|utilizados|usados|utilises|aktive)"
_USED_CHANNELS = re.compile(rf"(?:{_CHANNEL}[ _]{_USED}|{_USED}[ _]{_CHANNEL})\W+(\d[\d\W]*)$")
_ONE_CHANNEL = re.compile(rf"\W*{_CHANNEL}[ _]?(\d{{1,4}})\b")


@dataclass(frozen=True)
class Rate:
    """What a header says of the sampling rate.

    Attributes:
        hz: The rate, or None.
        is_hint: Whether a time column knows better, because the key is vague or the figure may be rounded.
        clue: Without a rate, a line that seems to state one.
    """

    hz: float | None = None
    is_hint: bool = False
    clue: str = ""

    def clock(self) -> Clock:
        """The clock of a plain table with this header."""
        return Clock(self.hz, exact=False, rate_is_hint=self.is_hint, clue=self.clue)


def stated_rate(lines: Iterable[str]) -> Rate:
    """The rate of a line such as "Sample Rate = 250 Hz" or "Interval: 0.5 ms", or of a sentence.

    Of several, a definite key wins over a vague one, and then a line that mentions EMG.
    """
    lines = list(lines)
    found = [(rate, "emg" in line.lower()) for line in lines if (rate := rate_in(line))]
    if not found:
        clues = (line for line in lines if _CLUE.match(line[:_MAX_CHARS]))
        return Rate(clue=quoted(next(clues, "").strip(), 60).strip("'"))
    best = max((not rate.is_hint, is_emg) for rate, is_emg in found)
    rates = sorted({rate.hz or 0 for rate, is_emg in found if (not rate.is_hint, is_emg) == best})
    if len(rates) > 1:
        warn(f"the header states rates of {listed([f'{hz:g}' for hz in rates])} Hz; the highest is taken")
    return Rate(rates[-1], not best[0] or len(rates) > 1)


def rate_in(line: str) -> Rate | None:
    line = _folded(line[:_MAX_CHARS]).lower()
    for pattern in (_SENTENCES[0], _RATE, *_VAGUE_RATES, *_SENTENCES[1:]):
        if (found := pattern.search(line)) and not _time_unit(found) and (hz := _hertz(found)):
            return Rate(hz, pattern is not _RATE)
    for pattern in (*_INTERVALS, _RATE):  # some programs call the interval a "sample rate"
        if (found := pattern.search(line)) and (unit := _time_unit(found) or ("" if found["unit"] else "s")):
            hz = rate_of_interval(found["number"], SECONDS[unit])
            if hz and hz >= _SLOWEST_HZ:
                return Rate(hz, is_hint=True)
    return None


def _time_unit(found: re.Match[str]) -> str:
    words = [found["unit"], *re.findall(r"[\w/]+", found["words"])[-1:] * ("per" not in found["words"])]
    return next((unit for unit in map(normalize_unit, words) if unit in SECONDS), "")


def _hertz(found: re.Match[str]) -> float:
    kilo = bool(_KILO.search(f"{found['words']} {found['unit']}"))
    rates = [rate for mark in ".," if (rate := cells.number(found["number"], mark))]
    # "2,048" is 2048 Hz or 2.048 kHz, as nobody samples EMG at 2.048 Hz; "62.500" is 62.5 Hz.
    rate = min(rates, default=0) if kilo or max(rates, default=0) > 50_000 else max(rates, default=0)
    return rate * (1000 if kilo else 1)


def rate_of_interval(number: str, unit_s: float = 1.0) -> float | None:
    """The rate in Hz of a sampling interval as it was printed: 0.000488281 s gives 2048, not 2048.001."""
    interval = cells.number(number.replace(",", "."), ".")
    if not interval or not 1e-12 < interval < 1e12:
        return None
    digits = re.sub(r"\D", "", number.lower().partition("e")[0]).lstrip("0")[:12]
    return round_rate(1 / (interval * unit_s), 0.5 / int(digits) if len(digits) > 4 else 1e-9)


def stated_units(lines: Iterable[str]) -> list[str]:
    """All the units of a header. If it describes every input and lists those in use, only theirs."""
    units: list[str] = []
    by_input: dict[str, str] = {}
    used: list[str] = []
    number = ""
    for line in lines:
        folded = _folded(line[:_MAX_CHARS]).lower()
        if found := _USED_CHANNELS.search(folded):
            used = [digits.lstrip("0") for digits in re.findall(r"\d+", found[1])]
        elif found := _ONE_CHANNEL.match(folded):
            number = found[1].lstrip("0")
        units += (own := units_in(line))
        if own:
            by_input.setdefault(number, own[0])
    # A single number is more often a count of the channels than a list of one.
    return [by_input.get(number, "") for number in used] if len(used) > 1 and len(by_input) > 1 else units


def units_in(line: str) -> list[str]:
    """The units of a line such as "Measure unit: mV" or "Units, mV, mV, deg"."""
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFD", line[:_MAX_CHARS]))
    found = _UNIT.search(bare)
    text = found["text"].strip(" \t,;.\"'") if found else ""
    words = [word.strip("\"'") for word in re.split(r"\s*[\t,;]\s*|\s+", text)]
    units = [normalize_unit(word) for word in words if word and is_unit(word)]
    return units if len(units) == len(words) else units[:1] * is_unit(words[0] or "?")
