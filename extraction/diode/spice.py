"""A fitted diode as a SPICE model."""

from __future__ import annotations

import math
import re

from extraction.diode.result import DiodeResult
from extraction.models import Diode
from extraction.result import Result

# ngspice silently raises any smaller IS to 1e-28 A. A small AREA gets around that.
_SMALLEST_IS = 1e-27


def spice_card(result: Result, name: str = "DUT") -> str:
    """A `.model` card, or a `.subckt name anode cathode` where one diode card cannot hold the fit.

    The card is forward positive and leaves out a meter offset. It holds at the temperature of the
    measurement, which it gives as TNOM.
    """
    if not isinstance(result, DiodeResult):
        raise ValueError(
            f"a SPICE card needs a result of extract_diode, not a {result.kind} record"
        )
    if not re.fullmatch(r"\w[\w.+-]*", name, flags=re.ASCII):
        raise ValueError(f"{name!r} is no SPICE name: use letters, digits and underscores")
    diode = result.diode
    celsius = f"{diode.temperature - 273.15:.6g}"
    lines = [f"* {name}: {result.details['model']}, by the {result.method} method"]
    lines.append(f"* Simulate with .options TEMP={celsius}, and GMIN well under the least I/V")
    if unresolved := [key for key, entry in result.parameters.items() if not entry.resolved]:
        lines.append(f"* Not resolved by the data: {', '.join(unresolved)}")
    if diode.Rsh == math.inf and not diode.Isr and diode.Is >= _SMALLEST_IS:
        values = f"IS={diode.Is:.9g} N={diode.n:.9g} RS={diode.Rs:.9g}{_knee(diode, 1.0)}"
        lines += [f"* Use: D1 anode cathode {name}", f".model {name} D({values} TNOM={celsius})"]
    else:
        lines += [f"* Use: X1 anode cathode {name}", *_subcircuit(diode, name, celsius)]
    return "\n".join(lines) + "\n"


def _subcircuit(diode: Diode, name: str, celsius: str) -> list[str]:
    node = "junction" if diode.Rs else "anode"
    lines = [f".subckt {name} anode cathode"]
    if diode.Rs:
        lines.append(f"Rs anode junction {diode.Rs:.9g}")
    if diode.Rsh < math.inf:
        lines.append(f"Rsh {node} cathode {diode.Rsh:.9g}")
    for part, saturation, n in (("main", diode.Is, diode.n), ("rec", diode.Isr, diode.nr)):
        if saturation:
            area = min(10.0 ** math.floor(math.log10(saturation / _SMALLEST_IS)), 1.0)
            knee = _knee(diode, area) if part == "main" else ""
            lines += [
                f"D{part} {node} cathode {part}" + (f" AREA={area:g}" if area < 1 else ""),
                f".model {part} D(IS={saturation / area:.9g} N={n:.9g}{knee} TNOM={celsius})",
            ]
    return [*lines, f".ends {name}"]


def _knee(diode: Diode, area: float) -> str:
    return f" IKF={diode.Ikf / area:.9g}" if diode.Ikf < math.inf else ""
