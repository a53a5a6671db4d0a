"""The MOSFET and C-V kinds on files: real ones, and the layouts that labs write."""

import numpy as np
import pytest

import acquire
from acquire.analysis import analyse
from acquire.errors import InputError
from acquire.model.options import Options
from acquire.readers import read
from instruments.requests import LCR_FUNCTIONS
from mocks.devices.mosfet import KimN10, KimN30, Mosfet
from tests.extraction.mosfet.synthetic import codes, drain_currents, transistor, values

GATES = np.linspace(-0.5, 3, 71)


def write(path, columns, preamble=""):
    table = np.column_stack(np.broadcast_arrays(*columns.values()))
    np.savetxt(path, table, delimiter=",", header=preamble + ",".join(columns), comments="")
    return path


def extract(path, kind, **options):
    return analyse(read(path).curves, Options(kind=kind, **options))


# Read off plots of the files, with the tolerance of that reading.
@pytest.mark.parametrize(
    ("file", "threshold", "swing"),
    [
        ("nmos_ihp_w10_l0p18_idvg.mdm", 0.41, 0.075),
        ("nmos_ihp_w10_l0p5_idvg.mdm", 0.33, 0.074),
        ("nmos_ihp_w10_l2_idvg.mdm", 0.26, 0.073),
        ("2n7000_hp4145b_idvg.dat", 2.17, 0.2),
        ("nmos_hp4155b_idvg_body_steps.csv", 0.08, None),
    ],
)
def test_real_transfer_curves(measured, file, threshold, swing):
    found = values(extract(measured / "mosfet" / file, "mosfet")[0])
    assert found["VT"] == pytest.approx(threshold, abs=0.02)
    assert found["SS"] == (swing and pytest.approx(swing, rel=0.04))
    assert found["mobility"] is None


def test_a_real_output_family_gives_a_threshold(measured):
    path = measured / "mosfet/nmos_keithley4200_idvd.xls"
    *steps, family = extract(path, "mosfet-output")
    threshold = family.parameters["VT"]
    # At 0.2 V the steps of 2, 3 and 4 V carry nothing, 29.8 µA and 70.3 µA. The author's line
    # through all the steps gives 2.01 V, and the steepest chord 2.26 V, before VDS/2 is taken off.
    assert threshold.interval[0] < 2.26 - 0.2 / 2 < threshold.value < 2.3
    assert ["off" in codes(step) for step in steps] == [True] * 3 + [False] * 4
    with pytest.raises(InputError, match="mosfet-output"):
        extract(path, "mosfet-transfer")


def test_a_real_length_series_with_halo_doping_says_so(measured):
    curves = [curve for path in measured.glob("mosfet/*ihp*") for curve in read(path).curves]
    *singles, series = analyse(curves, Options(kind="mosfet-length-series"))
    assert [(one.details["vds"], one.details["vbs"]) for one in singles] == [(0.05, 0)] * 3
    assert "misfit" in codes(series)
    assert series.parameters["RSD"].at_most is None


@pytest.mark.parametrize(
    ("file", "oxide", "flat_band"),
    [
        ("moscap_hp4284a_10V.csv", 22e-12, -1.85),
        ("moscap_hp4284a_dark.csv", 30e-12, -1.9),
        ("nmos_gate_sky130.mdm", 13.2e-12, -1.0),
    ],
)
def test_real_mos_capacitors(measured, file, oxide, flat_band):
    (result,) = extract(measured / "cv" / file, "cv")
    assert values(result)["Coxide"] == pytest.approx(oxide, rel=0.02, abs=0)
    assert values(result)["VFB"] == pytest.approx(flat_band, abs=0.15)
    assert values(result)["tox"] is None
    assert any("--area" in warning.message for warning in result.warnings)


def test_real_junctions(measured):
    (pnp,) = extract(measured / "cv/pnp_base_collector_ihp.mdm", "cv")
    assert values(pnp)["Cj0"] == pytest.approx(373e-12, rel=0.01, abs=0)
    assert 0.25 < values(pnp)["m"] < 0.35
    (pin,) = extract(measured / "cv/pin_sensor_pF.csv", "cv", capacitance_unit="pF")
    assert 2 < values(pin)["Vfd"] < 4
    assert values(pin)["Cj0"] == pytest.approx(14.7e-12, rel=1e-9, abs=0)


@pytest.mark.parametrize("function", [name for name in LCR_FUNCTIONS if name[0] != "L"])
def test_every_function_of_the_meter_gives_the_same_junction(tmp_path, function):
    bias, omega = np.linspace(0, -8, 41), 2e6 * np.pi
    series = 100e-12 / np.sqrt(1 - bias / 0.7)
    z = 400 + 1 / (1j * omega * series)
    y = 1 / z
    angle = np.angle(z if function[0] == "Z" else y, deg=function[-1] == "D")
    meter = {"Cp": y.imag / omega, "Cs": series, "D": y.real / y.imag, "Q": y.imag / y.real}
    meter |= {"G": y.real, "B": y.imag, "Rp": 1 / y.real, "Rs": z.real, "R": z.real, "X": z.imag}
    meter |= {"Z": abs(z), "Y": abs(y), "theta": angle}
    pair = {f"{n} ({unit})" if unit else n: meter[n] for n, unit in LCR_FUNCTIONS[function]}
    path = write(tmp_path / "cv.csv", {"Bias (V)": bias, **pair}, "# Frequency = 1 MHz\n")
    (result,) = extract(path, "diode-cv", method="series")
    assert values(result)["Cj0"] == pytest.approx(100e-12, rel=1e-5, abs=0)
    assert values(result)["m"] == pytest.approx(0.5, rel=1e-5)
    assert "dissipation" in codes(result)


@pytest.mark.parametrize(
    ("names", "preamble"),
    [
        (("Vg", "Id", "Vd", "Ig"), ""),
        (("GateV", "DrainI", "DrainV", "GateI"), ""),
        (("Gate voltage (V)", "Drain current (A)", "Drain voltage (V)", "Gate current (A)"), ""),
        (("V2", "I3", "V3", "I2"), ""),
        (("VGS", "IDS"), "# Vds = 100 mV\n"),
    ],
)
def test_gate_and_drain_are_found_by_their_names(tmp_path, names, preamble):
    current = drain_currents(Mosfet(), GATES, 0.1)
    columns = dict(zip(names, (GATES, current, 0.1, GATES * 1e-12), strict=False))
    (result,) = extract(write(tmp_path / "idvg.csv", columns, preamble), "mosfet-transfer")
    assert result.details["vds"] == 0.1
    assert result.details["columns"] == {"voltage": names[0], "current": names[1]}


def test_voltages_are_taken_against_the_source(tmp_path):
    current = drain_currents(Mosfet(), GATES, 0.05)
    lifted = {"Vg": GATES + 1, "Vd": 1.05, "Vs": 1.0, "Id": current}
    (result,) = extract(write(tmp_path / "idvg.csv", lifted), "mosfet")
    assert values(result)["VT"] == pytest.approx(0.7, abs=0.03)


def test_a_length_series_asks_for_its_lengths(tmp_path):
    paths = []
    for length in (2, 5, 10):
        current = drain_currents(Mosfet(length=length * 1e-6), GATES, 0.05)
        paths.append(write(tmp_path / f"{length}.csv", {"Vg": GATES, "Id": current}))
    (refusal,) = acquire.extract(paths, kind="mosfet-length-series", vds=0.05)
    assert "--length" in refusal.details["error"]
    (refusal,) = acquire.extract(paths, kind="mosfet-length-series", vds=0.05, length=[2, 5, 10])
    assert "give its unit" in refusal.details["error"]
    series = acquire.extract(paths, kind="mosfet-length-series", vds=0.05, length="2um,5um,10um")
    assert values(series[-1])["RSD"] == pytest.approx(40, rel=0.01)


@pytest.mark.parametrize("together", [True, False])
def test_cv_iv_from_files(tmp_path, together):
    paths = []
    for device in (KimN30(), KimN10()):
        own, stem = transistor(device), f"L{device.length * 1e6:g}"
        preamble = f"# W = 30 um\n# L = {device.length * 1e6:g} um\n"
        sweeps = {"gs": own.gate_source, "gd": own.gate_drain, "gc": own.gate_channel}
        wide = {"Vg (V)": own.gate_source.voltage}
        for name, sweep in sweeps.items():
            wide |= {f"C{name} (F)": sweep.capacitance, f"G{name} (S)": sweep.conductance}
            if not together:
                columns = {"V": sweep.voltage, "Cp": sweep.capacitance, "G": sweep.conductance}
                paths.append(write(tmp_path / f"{stem}_C{name}.csv", columns, preamble))
        if together:
            paths.append(write(tmp_path / f"{stem}.csv", wide, preamble))
        transfer = {"Vg": own.transfer.voltage, "Vd": 0.05, "Id": own.transfer.current}
        paths.append(write(tmp_path / f"{stem}_idvg.csv", transfer, preamble))
    (refusal,) = acquire.extract(paths, kind="mosfet-cv-iv")
    assert "--frequency" in refusal.details["error"]
    results = acquire.extract(paths, kind="mosfet-cv-iv", frequency="1 MHz")
    assert [values(result)["RG"] for result in results] == pytest.approx([7, 25], rel=0.01)
    assert results[0].details["total_from"] == "I-V"


def test_the_body_diode_is_the_sources_not_the_bodys(tmp_path):
    bias = np.linspace(-1.5, 1.5, 151)
    grounded = {"gate": 0.0, "drain": 0.0, "source": 0.0}
    flows = [Mosfet().currents({**grounded, "body": volts}, 296.472) for volts in bias]
    terminals = {"IB": "body", "ID": "drain", "IG": "gate", "IS": "source"}
    columns = {name: [flow[terminal] for flow in flows] for name, terminal in terminals.items()}
    path = write(tmp_path / "joh.csv", {"VBS": bias, **columns})
    found = values(extract(path, "body-diode", temperature=296.472)[0])
    assert (found["Is"], found["Rs"]) == pytest.approx((2.83e-15, 10.3), rel=0.01, abs=0)
