"""Checks on the arguments of a simulated bench."""

from __future__ import annotations

import difflib
import math
from collections.abc import Collection
from numbers import Real


def require_choice(value: object, allowed: Collection[str], what: str) -> None:
    if isinstance(value, str) and value in allowed:
        return
    folded = {name.lower(): name for name in allowed}
    close = difflib.get_close_matches(str(value).lower(), folded, n=1)
    hint = f" (did you mean {folded[close[0]]!r}?)" if close else ""
    raise ValueError(f"{value!r} is not a known {what}{hint}; choose from: {', '.join(allowed)}")


def is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and not math.isnan(value)
