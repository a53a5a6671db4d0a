"""Taking a 4155's outputs to zero, from whatever state and language it is in."""

from __future__ import annotations

import contextlib

from instruments.analyzer.model import SMUS, VSUS, covering
from instruments.errors import BusError, BusTimeoutError, InstrumentError, ReplyError
from instruments.hp4145 import shutdown as shutdown_4145
from instruments.hp4145.link import Link4145
from instruments.hp4155.flex_commands import CHANNELS, setting_of, sources_on
from instruments.hp4155.link import PROMPT_TIMEOUT, STATE, TIMEOUT, Language, Link4155, is_interlock
from instruments.hp4155.models import MODEL_4155
from instruments.link import ATTEMPTS
from instruments.requests import Shutdown
from instruments.scpi import garbled, parse_integer
from instruments.shutdown import ramp_shares

STOP_TIMEOUT = 5.0  # s for a reading in progress to end
POLL_INTERVAL = 0.02  # s
EMERGENCY = 1  # in the status byte


def has_bias(link: Link4155) -> bool:
    """Whether the unit says at once that it has a bias on. No answer holds up the switching off."""
    with contextlib.suppress(BusTimeoutError, ReplyError):
        if link.language is Language.SCPI:
            return link.bus.query(STATE, PROMPT_TIMEOUT).strip() == "MEAS"
        if link.language is Language.FLEX:
            ports = sources_on(link, PROMPT_TIMEOUT)
            settings = (setting_of(link, port, PROMPT_TIMEOUT) for port in ports)
            biased = any(setting and setting.level for setting in settings)
            return biased and not in_emergency(link, PROMPT_TIMEOUT)
    return False


def switch_off(link: Link4155, shutdown: Shutdown) -> None:
    """Bring every output to zero and confirm it, after `link.contact`.

    The unit stays in its language if it can.
    """
    link.proof = None
    if link.language is Language.HP4145:
        imitation = Link4145(link.name, link.bus, link.clock, link.checkpoint, link.notify)
        shutdown_4145.switch_off(imitation, shutdown.order)
    elif link.language is Language.FLEX:
        _zero_in_flex(link, shutdown)
    elif link.at_rest and link.ask(STATE).strip() == "IDLE" and not _in_standby(link):
        link.errors()
    else:
        _zero_in_scpi(link)


def hand_back(link: Link4155) -> None:
    """Return a unit that is off to SCPI, where its front panel works, and restore its calibration.

    No bias is at stake any more, so a failure is only a note.
    """
    link.calibration_held = False
    for tried in range(ATTEMPTS):
        try:
            if tried:
                link.bus.reconnect()
                link.recover()
            if link.language is Language.FLEX:
                link.enter(Language.SCPI)
            if link.language is Language.SCPI and link.calibration is not None:
                link.send(f":CAL:AUTO {'ON' if link.calibration else 'OFF'}")
                link.calibration = None
        except InstrumentError as error:
            fault = error
        else:
            return
    link.notify(
        f"{link.name}'s outputs are confirmed off, but its front panel may be locked (press LOCAL) "
        f"and its auto-calibration off: {fault}"
    )


def ramp_down(link: Link4155, shutdown: Shutdown) -> None:
    """In FLEX, stop any run, and zero the sources as far as the bench's ramp and order ask."""
    link.put("AB")
    ports = [port for port in shutdown.order if port in SMUS + VSUS]
    rate = shutdown.ramp if shutdown.ramp and _may_ramp(link) else None
    for port in dict.fromkeys([*ports, *sources_on(link)] if rate else ports):
        if rate:
            _ramp(link, port, rate)
        link.put(f"DZ {CHANNELS[port][0]}")


def open_switches(link: Link4155) -> None:
    """In FLEX, bring every source to 0 V, open its switch, and confirm that."""
    link.put("CL")  # without a list of channels it is allowed above 40 V
    if ports := sources_on(link):
        raise InstrumentError(f"{link.name} still has {', '.join(ports)} switched on after CL")
    link.errors()
    link.proof, link.at_rest = None, True


def stop(link: Link4155) -> None:
    """End a SCPI run and leave standby, keeping the data."""
    link.put(":PAGE:SCON:STOP")
    link.put(":PAGE:SCON:STAN OFF")
    link.errors()
    confirm_idle(link)


def confirm_idle(link: Link4155) -> None:
    """Raise unless the unit becomes idle and is out of standby, which puts every output at 0 V."""
    deadline = link.clock.now() + STOP_TIMEOUT
    while (state := link.ask(STATE).strip()) == "MEAS" and link.clock.now() < deadline:
        link.clock.sleep(POLL_INTERVAL)
    if state != "IDLE":
        raise InstrumentError(f"{link.name} gives its state as {state!r}, and not as IDLE")
    if _in_standby(link):
        raise InstrumentError(f"{link.name} is still in standby")


def _in_standby(link: Link4155) -> bool:
    return link.ask_switch(":PAGE:SCON:STAN?")


def _zero_in_scpi(link: Link4155) -> None:
    # No manual at hand says that a stop zeroes the outputs, so a reset follows it.
    link.put(":PAGE:SCON:STOP")
    link.put(":PAGE:SCON:STAN OFF")
    link.reset()
    confirm_idle(link)
    link.at_rest = True


def _zero_in_flex(link: Link4155, shutdown: Shutdown) -> None:
    link.at_rest = False
    ramp_down(link, shutdown)
    try:
        open_switches(link)
    except InstrumentError as error:
        if isinstance(error, BusError) and not isinstance(error, BusTimeoutError):
            raise
        # This way needs none of FLEX's replies, of which few have been seen from a real unit.
        link.put("CL")
        link.skip_to_identity(TIMEOUT)
        link.enter(Language.SCPI)
        _zero_in_scpi(link)


def in_emergency(link: Link4155, timeout: float = TIMEOUT) -> bool:
    """Whether the unit has shut its outputs down by itself. It may still report their settings."""
    return bool(parse_integer(link.ask_twice("*STB?", timeout), "*STB?") & EMERGENCY)


def _may_ramp(link: Link4155) -> bool:
    """False after an emergency, when a ramp would bring the bias back."""
    if in_emergency(link) or any(map(is_interlock, link.errors())):
        link.notify(f"{link.name} has shut its outputs down by itself, so there is no ramp")
        return False
    return True


def _ramp(link: Link4155, port: str, rate: float) -> None:
    """Ramp a source down at `rate` (V/s) from the level that it reports, in its present range."""
    setting = setting_of(link, port)
    if setting is None or not setting.level:
        return
    ranges = MODEL_4155.ranges(port, setting.force)
    if not ranges[-1].holds(setting.level):
        raise garbled(setting.command(port), "*LRN?", f"a level that {port} has")
    # A current source's voltage is not known, but cannot be over its compliance.
    most = MODEL_4155.voltage_ranges[-1].full_scale
    volts = abs(setting.level) if setting.force == "V" else setting.compliance or most
    # Another program may have left the range automatic, which would change it on the way.
    code = max(setting.code, covering(ranges, setting.level).code)
    for share in ramp_shares(link.clock, volts, rate):
        link.put(setting._replace(code=code, level=setting.level * share).command(port))
