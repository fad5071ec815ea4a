"""What the name and unit of a column say about it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from enum import Enum


class Role(Enum):
    """What kind of signal a column holds. The value is the reason shown when it is left out."""

    EMG = "EMG"
    UNKNOWN = "not marked as EMG"
    BIOSIGNAL = "another kind of biosignal"
    MOTION = "motion or force"
    AUXILIARY = "another kind of signal"
    SLOW = "too slow for raw EMG"
    DERIVED = "derived from the raw signal"
    SPARSE = "mostly empty"
    DIGITAL = "digital or label"
    COUNTER = "counter"
    TIME = "time"


SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
VOLTS = {"V": 1.0, "mV": 1e-3, "uV": 1e-6, "nV": 1e-9}

_SPELLINGS = {
    "V": "v volt volts voltios",
    "mV": "mv mvolt mvolts millivolt millivolts milivolts мв",
    "uV": "uv microv microvolt microvolts uvolt uvolts mikrovolt æv мкв",
    "nV": "nv",
    "counts": "count counts adc adu lsb",
    "s": "s sec secs second seconds sek sekunde sekunden seg segundos secondes secondi 秒",
    "ms": "ms msec millis millisec msecs millisecond milliseconds millisekunden milisegundos мс 毫秒",
    "us": "us usec micros microsec microsecond microseconds",
    "ns": "ns nanos nanoseconds",
    "min": "min mins minute minutes minuten minutos",
    "h": "hr hrs hour hours",
    "": "-",
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
_BRACKETS = str.maketrans("\uff08\uff09\uff3b\uff3d", "()[]")
_MOTION_UNIT = re.compile(
    r"m?g|k?n|n[.·*]?m?m|[cm]?m(/s(\^?2|²|/s)?)?|(deg|degrees?|°|rad)(/s(ec)?(\^?2|²)?)?|dps|kgf?|lbs?|ut"
    r"|newtons?(.?m\w*)?|lbf|pounds?|kilograms?|grams?|radians?|graus|grados|grad|rpm|(kg|ft|lbf?).(m|lbs?|ft)",
    re.I,
)
_AUXILIARY_UNIT = re.compile(
    r"(°|deg ?)[cf]|bpm|hz|[km]?ohms?|mmhg|cmh2o|[khm]?pa|psi|m?bar|m?l(/s(ec)?|/min)?|liters?(/sec)?"
    r"|(micro)?(siemens|mho)|umho|watts?|lux",
    re.I,
)
_OTHER_UNIT = re.compile(r"%|% ?\(?mvi?c\)?|a\.?u\.?|samples?|hh:mm:ss\S*", re.I)
_MUSCLE = re.compile(
    r"(bi|tri|quadri)(cep|zep|cipit)\w*|(brachi|delt|trapez|pect|latiss|serrat|rhomb|infrasp|suprasp|flex|extens"
    r"|pronat|supinat|abduct|adduct|inteross|thenar|vast|rect|glut|hamstr|semiten|semimem|gastroc|sole|tibial"
    r"|peron|fibular|sartor|gracil|erector|multifid|obliq|masset|temporal|zygomat|corrugat|orbicul|frontalis"
    r"|sternocl|diaphragm|mus[ck])(?!ion|ified)\w*|forearm|calf|quads?"
    r"|[lr]?(ta|sol|vl|vm|vmo|rf|bf|gm|gl|mg|lg|gas|fdi|apb|adm|fcr|fcu|ecr|ecu|edc|fds|scm|bb|tb|tfl)"
)

_TIME = r"times?|timestamps?|datetime|date|elapsed|zeit\w*|temps|tiempo|tempo|tijd|czas|时间|時間"
_INERTIAL = r"(acc|accel|gyr|gyro|mag|quat)[xyzw]?|accelero\w*|acceleration|gyroscope|magneto\w*"
_HOUSEKEEPING = r"v?batt?|batter[yi]\w*|bater[ií]a|akku|vcc|vdd|vbus|rssi|impedance|quality|crc|checksum"
_FLAG = r"status|flags?|valid|leadoff|loff"
_OVERRIDES_EMG = (  # as in "EMG 1 ACC X"
    rf"{_TIME}|{_INERTIAL}|{_HOUSEKEEPING}|{_FLAG}|label|marker|trigger|counter|packet|decomposition"
)
_DERIVED = re.compile(
    r"(emg)?(env|envelopes?|envolvente|envoltoria|enveloppe|h(ü|ue)llkurve|rms|mav|arv|rect|rectified"
    r"|smooth(ed)?|integrated|threshold|score)"
)
_WORDS = [
    (Role.TIME, _TIME),
    (Role.COUNTER, r"index|idx|counter|nseq|seq|sequence|frames?|subframe|packet"),
    (Role.DIGITAL, r"digital|trig|triggers?|sync|ttl|markers?|events?|labels?|class|gesture|annotations?"),
    (Role.DIGITAL, r"(re)?stimulus|stim?|(re)?repetition|trial|subject|activity|button|(foot)?switch"),
    (Role.DIGITAL, rf"comments?|notes?|condition|{_FLAG}"),
    (Role.MOTION, _INERTIAL),
    (Role.MOTION, r"quaternion|orientation|roll|pitch|yaw|angle|gonio\w*|force|torque|moment|fsr|xyz|cop"),
    (
        Role.MOTION,
        r"velocity|position|glove|inclin|imu|load|loadcell|dynamo\w*|forceplate|grf|fp|displacement",
    ),
    (Role.MOTION, r"kraft|winkel|for[cç]a|fuerza|forza|[aâá]ngulo|angolo|encoder|potentiometer|strain"),
    (Role.BIOSIGNAL, r"eeg|ecg|ekg|eog"),
    (Role.AUXILIARY, r"eda|gsr|resp|respiration|pzt|ppg|bvp|spo|sao|temperature|lux"),
    (Role.AUXILIARY, rf"pressure|airflow|pleth|decomposition|{_HOUSEKEEPING}"),
]
_WHOLE = [
    (Role.TIME, r"t|ts|x ?\[s\]|secs?|seconds?|ms|millis|milliseconds?|micros|microseconds?|clock"),
    (Role.TIME, r"x_value|min|minutes|msec|millisec"),
    (Role.COUNTER, r"n|i|#|nr\.?|no\.?|id|row|count|samples?([ _]?(no\.?|nr\.?|num|number|id|#))?"),
    (Role.COUNTER, r"unnamed: 0"),
    (Role.DIGITAL, r"d[io]\d*|dio\d*"),
    (Role.MOTION, r"[agfm][_ .]?[xyz] ?\d*|q[_ ]?[wxyz]|[fm]\d{1,2}[xyz]"),
    (Role.AUXILIARY, r"temp|not used|other|acquired data|(performed|requested) path"),
]


def normalize_unit(text: str) -> str:
    """One spelling for each common unit: "µV" and "microvolts" are "uV". Others stay as they are."""
    text = text.strip()
    if text[:1] in "([" and text[-1:] in ")]":
        text = text[1:-1].strip()
    return _UNITS.get(re.sub("[\u00b5\u03bc]", "u", text.lower()), text)


def is_unit(text: str) -> bool:
    unit = normalize_unit(text)
    return unit in _SPELLINGS or any(
        kind.fullmatch(unit) for kind in (_MOTION_UNIT, _AUXILIARY_UNIT, _OTHER_UNIT)
    )


def split_unit(label: str) -> tuple[str, str]:
    """Name and unit of a label such as "Biceps (mV)", "t [s]" or "time_ms".

    A unit after an underscore stays part of the name, as that is how people refer to the column.
    """
    label = label.strip()
    tail = label[-24:].translate(_BRACKETS)
    if (found := re.search(r"\([^()]+\)$|\[[^\[\]]+\]$", tail)) and is_unit(found[0]):
        return label[: -len(found[0])].rstrip(" ,_") or label, normalize_unit(found[0])
    if re.fullmatch(r"(millis|micros)\(\)", label):  # as an Arduino sketch calls its clock
        return label[:-2], normalize_unit(label[:-2])
    if found := re.search(r"(?: in |, ?| ?/ ?|[_\s]|(?<=[a-z])(?=[A-Z][a-z]))(\w+)$", tail):
        unit = normalize_unit(found[1])
        if unit in VOLTS or unit == "counts" or (unit in SECONDS and role_of(label, unit) is Role.TIME):
            return label, unit
    return label, ""


def role_of(name: str, unit: str = "") -> Role:
    """What kind of signal a column holds, to judge by its name and unit."""
    words = _words(name)
    if _MOTION_UNIT.fullmatch(unit):
        return Role.MOTION
    named = [role for role, pattern in _WORDS if any(re.fullmatch(pattern, word) for word in words)]
    if "emg" in name.lower() and not any(re.fullmatch(_OVERRIDES_EMG, word) for word in words):
        return Role.EMG
    if _AUXILIARY_UNIT.fullmatch(unit):
        return Role.AUXILIARY
    if unit in SECONDS and unit != "us" and not named and (not words or words[0] in ("t", "x", "ts")):
        return Role.TIME
    if unit == "us" and words[:1] == ["t"]:
        return Role.TIME
    whole = [role for role, pattern in _WHOLE if re.fullmatch(pattern, " ".join(name.lower().split()))]
    for role in named + whole:
        # "Index finger (mV)" is a muscle, not a row number.
        if role in (Role.COUNTER, Role.TIME) and (
            unit in VOLTS or {"finger", "flexor", "extensor"} & {*words}
        ):
            continue
        return role
    return Role.UNKNOWN


def is_muscle(name: str) -> bool:
    """Whether the name holds that of a muscle that is often recorded, or its usual abbreviation."""
    return any(_MUSCLE.fullmatch(word) for word in _words(name))


def is_derived(name: str) -> bool:
    """Whether the name is that of an envelope, or of something else that is computed from raw EMG."""
    return any(_DERIVED.fullmatch(word) for word in _words(name))


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:200]).lower())


def clean_name(name: str) -> str:
    """The name as it would be typed: no control characters, plain spaces and composed accents."""
    return unicodedata.normalize("NFC", re.sub(r"[\x00-\x1f\x7f-\xa0\ud800-\udfff]+", " ", name)).strip()


def unique_names(names: Sequence[str]) -> list[str]:
    """A distinct, printable name for each channel: an empty one becomes chN, and a repeat is numbered."""
    taken: set[str] = set()
    repeats: Counter[str] = Counter()
    result = []
    for number, given in enumerate(names, 1):
        name = base = clean_name(given) or f"ch{number}"
        while name in taken:
            repeats[base] += 1
            name = f"{base} ({repeats[base] + 1})"
        taken.add(name)
        result.append(name)
    return result
