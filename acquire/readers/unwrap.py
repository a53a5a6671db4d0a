"""Unwrapping lines into a plain table: those quoted whole, in brackets, or with named values."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

_NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_COMMA_NUMBER = r"[+-]?\d+,\d+(?:[eE][+-]?\d+)?"
# A spreadsheet that expected another separator takes a line for one cell, and saves it so.
_QUOTED_WHOLE = re.compile(r'"((?:[^"]|"")*)"[;,\t]*')
_SINGLE_QUOTED = re.compile(r"^'[^'\n]*'(?:[,;\t ]+'[^'\n]*')+$", re.MULTILINE)
_BRACKETED = re.compile(rf"\s*[(\[]\s*({_NUMBER}(?:[,;\s]+{_NUMBER})+)\s*[)\]],?\s*")
_NAMED_VALUE = re.compile(
    rf"([^\W\d][^=:,;\t]*?)\s*[=:]\s*({_NUMBER}(?: ?[fpnuµμmk]?[VAFKs]\b)?)[\s,;|]*"
)
_TWO_KINDS_OF_COMMA = re.compile(rf"\s*{_COMMA_NUMBER}(?:, +(?:{_COMMA_NUMBER}|[+-]?\d+))+\s*")
_ERROR_BAR = re.compile(rf"(?<=\d) ?(?:±|\+/-) ?{_NUMBER}")
_REMARK = re.compile(r"^(\s*[-+.\d].*?\d)\s+(?:#|//|!)(?:\s|[a-z]).*")
_SAMPLED_LINES, _SAMPLED_CHARACTERS = 24, 1000


def sample_of(lines: Sequence[str]) -> list[str]:
    """A sample of lines from all over the file, the last ones among them."""
    filled = lines if len(lines) > 10_000 else [line for line in lines if line.strip(" \t,;")]
    return beginnings([*filled[:: len(filled) // _SAMPLED_LINES + 1], *filled[-3:]])


def beginnings(lines: Sequence[str]) -> list[str]:
    """As much of each line as it takes to tell how it is laid out."""
    return [line[:_SAMPLED_CHARACTERS] for line in lines]


def unwrapped(text: str) -> list[str]:
    """The lines of the text without quotes or brackets around them, error bars or remarks."""
    if _SINGLE_QUOTED.search(text[:4000]):
        text = text.replace("'", '"')
    lines = text.split("\n")
    sample = sample_of(lines)

    def mostly(test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(line)) for line in sample) > len(sample)

    if mostly(_is_quoted_row):
        lines = [_unquoted(line) for line in lines]
    elif mostly(_BRACKETED.fullmatch):
        lines = [_BRACKETED.sub(r"\1", line) for line in lines]
    elif mostly(_TWO_KINDS_OF_COMMA.fullmatch):
        lines = [re.sub(", +", ";", line) for line in lines]
    elif mostly(_ERROR_BAR.search):
        lines = [_ERROR_BAR.sub("", line) for line in lines]
    elif mostly(_named_values):
        lines = _with_names_above(lines)
    if len(lines) <= 10_000 or any(map(_REMARK.match, sample)):
        lines = [_REMARK.sub(r"\1", line) if _may_remark(line) else line for line in lines]
    return lines


def _may_remark(line: str) -> bool:
    return ("#" in line or "//" in line or "!" in line) and len(line) < _SAMPLED_CHARACTERS


def _is_quoted_row(line: str) -> bool:
    whole = _QUOTED_WHOLE.fullmatch(line)
    return bool(whole and len(re.findall(rf"(?:^|[,;\t])[ \"]*{_NUMBER}", whole[1])) > 1)


def _unquoted(line: str) -> str:
    whole = _QUOTED_WHOLE.fullmatch(line)
    return whole[1].replace('""', '"') if whole else line


def _named_values(line: str) -> list[tuple[str, str]]:
    """The names and values of a line like `V=0.1 I=2e-9`, as a microcontroller prints it."""
    if len(line) > 300 or ("=" not in line and ":" not in line):
        return []
    pairs = _NAMED_VALUE.findall(line)
    return pairs if len(pairs) > 1 and not _NAMED_VALUE.sub("", line).strip() else []


def _with_names_above(lines: Sequence[str]) -> list[str]:
    table: list[str] = []
    heading = None
    for line in lines:
        pairs = _named_values(line)
        names = "\t".join(name for name, _ in pairs)
        if pairs and names != heading:
            table.append(heading := names)
        table.append("\t".join(value for _, value in pairs) if pairs else line)
    return table
