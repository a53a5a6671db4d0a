"""What a column's name says: which quantity it holds, and of which terminal."""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

# Whole words, in the languages that instrument software comes in.
_WORDS = {
    "voltage": "voltage|voltages|volt|volts|bias|potential|spannung|tension|tensión|tensione|tensão"
    "|tensao|voltaje|voltagem|spanning|spänning|napięcie|napětí|напряжение|gerilim",
    "current": "current|currents|curr|amp|amps|ampere|amperes|strom|stromstärke|stromdichte|courant"
    "|intensité|corriente|intensidad|corrente|stroom|ström|prąd|proud|ток|akım",
    "capacitance": "capacitance|cap|capacity|kapazität|capacité|capacidad|capacitancia|capacità"
    "|ёмкость|емкость",
    "temperature": "temperature|temp|temperatur|température|temperatura|температура",
    "time": "time|timestamp|seconds|date|zeit|temps|tiempo|tempo|время",
    "frequency": "frequency|freq|frequenz|fréquence",
    "index": "index|idx|no|nr|num|number|point|points|item|row|id#|count|sample|iteration",
}
_IDEOGRAMS = {
    "voltage": "电压|電壓|電圧|전압",
    "current": "电流|電流|전류",
    "capacitance": "电容|電容|容量",
    "temperature": "温度|溫度|온도",
    "time": "时间|時間|시간",
    "index": "项目|序号",
}
_SYMBOLS = {"v": "voltage", "u": "voltage", "i": "current", "j": "current", "c": "capacitance"}
# Words that begin like a symbol and are not one.
_NOT_SYMBOLS = re.compile(
    r"val(ue|eur|or)s?|var\d*|version|unit.*|unnamed|user|info|in|integ.*|intensity|irr.*|illum.*"
    r"|col(umn)?s?|cycles?|chan(nel)?|ch|chip|chuck|comments?|cond.*|curve|cell|charge|cathode"
    r"|collector|compliance|code|junction"
)
# A column that describes another one: its error, its range, its limit.
_ABOUT_ANOTHER = re.compile(
    r"err|errors?|sd|std|stdev|stddev|stderr|dev|sigma|unc|uncertainty|range|limit|compliance"
    r"|status|flags?|σ|δ|±|fehler"
)
_TOKEN = re.compile(r"[A-Z]?[^\W\d_A-Z]+|[A-Z]+(?![^\W\d_A-Z])|\d+|±")
_BRACKETED = re.compile(r"[(\[{][^)\]}]*[)\]}]|/.*$")


class Meaning(NamedTuple):
    """`quantity` is None where the name says nothing; `terminal` is the rest of it, in lower case.

    `V_anode`, `Vanode`, `AnodeV` and `Anode voltage (V)` all mean ("voltage", "anode").
    """

    quantity: str | None
    terminal: str = ""


@functools.lru_cache(maxsize=4096)
def meaning(name: str) -> Meaning:
    if run_style := re.fullmatch(r"([VI])_([^\s(\[/]+)", name):
        rest = run_style[2].lower()
        if not any(_ABOUT_ANOTHER.fullmatch(word) for word in rest.split("_")):
            return Meaning(_SYMBOLS[run_style[1].lower()], rest)
    bare = _BRACKETED.sub(" ", name).strip() or name
    words = [word.lower() for word in _TOKEN.findall(bare)]
    if len(words) > 1 and any(_ABOUT_ANOTHER.fullmatch(word) for word in words):
        return Meaning("detail")
    for quantity, pattern in _IDEOGRAMS.items():
        if re.search(pattern, bare):
            return Meaning(quantity, "".join(_TOKEN.findall(re.sub(pattern, "", bare))).lower())
    for quantity, pattern in _WORDS.items():
        rest_of_name = [word for word in words if not re.fullmatch(pattern, word)]
        if len(rest_of_name) < len(words) and (quantity != "index" or not _symbol(words).quantity):
            return Meaning(quantity, "".join(rest_of_name))
    return _symbol(words)


def _symbol(words: list[str]) -> Meaning:
    """A name built on V, U, I, J or C: `Vg`, `V1`, `DrainI`, `Cp`."""
    if not words:
        return Meaning(None)
    if words[0] in _SYMBOLS:
        return Meaning(_SYMBOLS[words[0]], "".join(words[1:]))
    letters = [word for word in words if not word.isdigit()]
    if letters and letters[-1] in ("v", "i"):
        rest = [word for word in words if word != letters[-1]]
        return Meaning(_SYMBOLS[letters[-1]], "".join(rest))
    if words[0][0] in _SYMBOLS and not _NOT_SYMBOLS.fullmatch(words[0]):
        return Meaning(_SYMBOLS[words[0][0]], "".join(words)[1:])
    return Meaning(None)
