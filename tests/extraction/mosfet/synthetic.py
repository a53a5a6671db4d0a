"""Noise-free curves from the simulated transistors, without instruments."""

import math

import numpy as np

from extraction.mosfet import GateSweep, TransferCurve, Transistor

FREQUENCY = 1e6


def values(result):
    return {name: entry.value for name, entry in result.parameters.items()}


def codes(result):
    return {warning.code for warning in result.warnings}


def sign_of(device):
    return 1 if device.polarity == "n" else -1


def drain_currents(device, gates, drains):
    gates, drains = np.broadcast_arrays(gates, drains)
    biases = [
        {"gate": gate, "drain": drain, "source": 0.0, "body": 0.0}
        for gate, drain in zip(gates.tolist(), drains.tolist(), strict=True)
    ]
    return np.array([device.currents(bias, 300.0)["drain"] for bias in biases])


def transfer_curve(device):
    sign = sign_of(device)
    gates = sign * np.linspace(0, 5, 101)
    return TransferCurve(gates, drain_currents(device, gates, sign * 0.05), sign * 0.05)


def gate_sweep(device, low, phase=0.0):
    gates = sign_of(device) * np.linspace(-3, 5, 81)
    y = np.array([device.admittance(["gate"], low, v, FREQUENCY, 300.0) for v in gates.tolist()])
    y *= np.exp(-1j * phase)
    return GateSweep(gates, y.imag / (2 * math.pi * FREQUENCY), y.real, FREQUENCY)


def transistor(device, phase=0.0):
    sweeps = [
        gate_sweep(device, low, phase) for low in (["source"], ["drain"], ["source", "drain"])
    ]
    name = f"L{device.length * 1e6:g}"
    return Transistor(name, device.width, device.length, *sweeps, transfer_curve(device))
