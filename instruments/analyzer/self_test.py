"""The requests of an analyzer's health check, which together use every command form."""

from __future__ import annotations

from dataclasses import replace

from instruments.analyzer.model import Model
from instruments.requests import Axis, Bias, Follower, IVSweep, Limits, Mode, Probe, Sampling

TRIAL_CURRENT = 1e-6  # A
TRIAL_VOLTAGE = 0.1  # V


def held(limits: Limits, mode: Mode) -> Sampling:
    """Two samples with each kind of source at 0 V or 0 A, and each kind of reading."""
    volts, amperes = _sizes(limits)
    return Sampling(
        times=(0.0, 0.1),
        measure=(Probe("SMU1", amperes, fixed=True), Probe("SMU2", volts), Probe("VMU1")),
        bias=(Bias("SMU1", 0.0, amperes), Bias("SMU2", 0.0, volts, "I"), Bias("VSU1", 0.0, None)),
        ground=("SMU3",),
        mode=mode,
    )


def at_zero(model: Model, limits: Limits) -> dict[str, Sampling]:
    """Runs that can be started, since every source stays at 0 V or 0 A."""
    runs = {"sampling and fetching (buffered)": held(limits, "buffered")}
    if model.streams:
        runs["forcing and reading (stream)"] = streamed = held(limits, "stream")
        once = replace(streamed, times=(0.0,), measure=(Probe("SMU1"),))
        runs["medium integration (stream)"] = replace(once, integration="medium")
        runs["long integration (stream)"] = replace(once, integration="long")
    return runs


def sweeps(limits: Limits) -> dict[str, IVSweep]:
    volts, amperes = _sizes(limits)
    linear = IVSweep(
        sweep=Axis("SMU1", (0.0, volts / 2, volts / 2, 0.0), amperes),
        follower=Follower("SMU2", amperes, offset=volts / 2),
        ground=("SMU4",),
        measure=(Probe("SMU1"), Probe("SMU4")),
        integration="medium",
        mode="buffered",
    )
    decade = tuple(amperes * 10 ** (index / 10 - 1) for index in range(11))
    logarithmic = replace(
        linear,
        sweep=Axis("SMU1", decade, volts, "I"),
        step=Axis("SMU3", (0.0, volts), amperes),
        follower=Follower("SMU2", volts, ratio=-1.0),
        integration="long",
    )
    return {
        "linear voltage sweep with a follower": linear,
        "log current sweep with a stepped source": logarithmic,
    }


def _sizes(limits: Limits) -> tuple[float, float]:
    return (
        min(TRIAL_VOLTAGE, limits.voltage or TRIAL_VOLTAGE),
        min(TRIAL_CURRENT, limits.current or TRIAL_CURRENT),
    )
