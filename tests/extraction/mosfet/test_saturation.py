"""Which part of an output curve gives the saturation line."""

import numpy as np
import pytest

from extraction import extract_output
from tests.extraction.mosfet.synthetic import codes, values


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("jump", [0.015, -0.015])
def test_a_change_of_range_before_the_knee_is_no_kink(jump, sign):
    drains = np.linspace(0, 10, 51)
    inside = np.minimum(drains, 6.0)
    current = 1e-4 * (6 * inside - inside**2 / 2) * (1 + 0.01 * drains)
    result = extract_output(sign * drains, sign * current * (1 + jump * (drains > 4.1)))
    assert values(result)["lambda"] == pytest.approx(0.01, rel=0.01)
    assert values(result)["Vdsat"] == pytest.approx(sign * 6, rel=0.1)
    assert "kink" not in codes(result)
