"""The fit's coordinates, and the model's current and derivatives in them.

A diode is held as its scale a = n·kT/q and the junction voltage c at which it would pass 1 A, so
Is = exp(−c/a). The valley of good fits is straight in (c, a), which it is not in (Is, n). The
shunt is a conductance and the knee 1/√Ikf, so that their absence is an ordinary value: 0.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import wrightomega

from extraction.models import Diode, thermal_voltage
from extraction.result import Floats

C, A, RS, G, CR, AR, KNEE, OFFSET = range(8)
SINGLE = (C, A, RS, G)
RECOMBINATION = (CR, AR)
NEVER_NEGATIVE = (RS, G, KNEE)


@dataclass(frozen=True)
class Prediction:
    """The reading (A), its slope (S), and its derivative by each coordinate, at each voltage."""

    current: Floats
    slope: Floats
    derivatives: Floats
    drop: Floats


def allowed(theta: Floats) -> bool:
    """Whether the coordinates are a diode that floating point can hold."""
    c, a, rs, g, cr, ar, knee, offset = theta.tolist()
    main = 1e-3 < a < 100 and -10 < c / a < 600
    second = ar == 0 or (1e-3 < ar < 100 and -10 < cr / ar < 600)
    return bool(main and second and rs + g + knee + abs(offset) < 1e30)


def to_diode(theta: Floats, temperature: float = 300.0) -> Diode:
    c, a, rs, g, cr, ar, knee, _ = theta.tolist()
    thermal = thermal_voltage(temperature)
    return Diode(
        Is=math.exp(-c / a),
        n=a / thermal,
        Rs=rs if rs > 1e-100 else 0.0,
        Rsh=1 / g if g > 1e-100 else math.inf,
        temperature=temperature,
        Isr=math.exp(-cr / ar) if ar else 0.0,
        nr=ar / thermal if ar else 2.0,
        Ikf=knee**-2 if knee > 1e-50 else math.inf,
    )


def predict(theta: Floats, voltage: Floats) -> Prediction:
    c, a, rs, g, cr, ar, knee, offset = theta.tolist()
    drop = junction_voltage(theta, voltage)
    rows = np.zeros((8, len(voltage)))
    current, slope, rows[C], rows[A] = branch(drop, c, a)
    root = np.sqrt(np.maximum(current, 0))
    rows[KNEE] = -current * root
    if knee:
        passed = 1 / (1 + knee * root)
        gain = passed * (1 + passed) / 2
        rows[KNEE] *= passed * passed
        rows[:RS] *= gain
        current, slope = current * passed, slope * gain
    if ar:
        second, second_slope, rows[CR], rows[AR] = branch(drop, cr, ar)
        current, slope = current + second, slope + second_slope
    current, slope = current + g * drop, slope + g
    rows[RS] = -current * slope
    rows[G] = drop
    # The series resistance takes back this much of any change at the junction.
    feedback = 1 / (1 + rs * slope)
    rows *= feedback
    rows[OFFSET] = 1
    return Prediction(current + offset, slope * feedback, rows, drop)


def junction_voltage(theta: Floats, voltage: Floats) -> Floats:
    """`Diode.junction_voltage`. A single diode skips its care for the last digits near 0 V."""
    c, a, rs, g, _, ar, knee, _ = theta.tolist()
    if ar or knee or rs < 1e-100:
        return to_diode(theta).junction_voltage(voltage)
    scale = 1 / (a * (1 + rs * g))
    log_weight = math.log(scale * rs) - c / a
    total = scale * voltage + math.exp(log_weight)
    return np.asarray(a * (total - wrightomega(total + log_weight)))


def branch(drop: Floats, c: float, a: float) -> tuple[Floats, Floats, Floats, Floats]:
    """One diode's current, and its derivatives by the junction voltage, by c and by a."""
    saturation = math.exp(-c / a)
    current = saturation * np.expm1(drop / a)
    slope = (current + saturation) / a
    by_c = current / -a
    return current, slope, by_c, (by_c * c + slope * drop) / -a
