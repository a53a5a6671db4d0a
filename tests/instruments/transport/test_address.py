import pytest

from instruments.errors import BusError
from instruments.transport import open_transport
from instruments.transport.address import Endpoint, claim, gpib_address, parse_adapter


@pytest.mark.parametrize(
    ("text", "endpoint"),
    [
        ("TCPIP::127.0.0.1::1234::SOCKET", Endpoint("127.0.0.1", 1234)),
        ("tcpip0::localhost::99::socket", Endpoint("localhost", 99)),
        ("PRLGX-TCPIP0::127.0.0.1::4321::INTFC", Endpoint("127.0.0.1", 4321)),
        ("PRLGX-TCPIP::127.0.0.1::INTFC", Endpoint("127.0.0.1", 1234)),
        ("PRLGX-ASRL0::/dev/ttyUSB0::INTFC", Endpoint("/dev/ttyUSB0")),
        ("PRLGX-ASRL::COM3::INTFC", Endpoint("COM3")),
        ("PRLGX-ASRL::3::INTFC", Endpoint("COM3")),
        ("ASRL3::INSTR", Endpoint("COM3")),
        ("ASRL/dev/ttyACM0::INSTR", Endpoint("/dev/ttyACM0")),
        (" com12 ", Endpoint("com12")),
    ],
)
def test_adapter_spellings(text, endpoint):
    assert parse_adapter(text) == endpoint


@pytest.mark.parametrize("text", ["", "prologix", "GPIB0::17::INSTR", "TCPIP::h::99999::SOCKET"])
def test_what_is_no_adapter_is_refused(text):
    with pytest.raises(ValueError, match=r"adapter's address|TCP port"):
        parse_adapter(text)


def test_gpib_addresses():
    assert [gpib_address(text) for text in ("GPIB0::17::INSTR", "gpib::5", "30")] == [17, 5, 30]
    with pytest.raises(BusError, match="0 to 30"):
        open_transport("31", adapter="TCPIP::127.0.0.1::1::SOCKET")


def test_one_instrument_has_one_claim_however_it_is_spelled(tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "tty")
    groups = [
        [("GPIB0::17::INSTR",), ("gpib::17",), (" GPIB0::017::instr",)],
        [("GPIB1::17::INSTR",)],
        [("GPIB0::18::INSTR",)],
        [("TCPIP::127.0.0.1::gpib0,17::INSTR",), ("TCPIP0::localhost::GPIB,17",)],
        [("TCPIP::127.0.0.1,900::gpib0,17::INSTR",)],
        [("17", "TCPIP::localhost::1234::SOCKET"), ("18", "PRLGX-TCPIP::127.0.0.1::INTFC")],
        [("17", "com3"), ("17", "ASRL3::INSTR"), ("17", r"\\.\COM3")],
        [("17", str(tmp_path / "tty")), ("17", str(tmp_path / "by-id"))],
        [("USB0::1::2::3::INSTR",), ("usb::1::2::3",)],
    ]
    claims = [{claim(*spelling) for spelling in group} for group in groups]
    assert [len(each) for each in claims] == [1] * len(groups)
    assert len(set.union(*claims)) == len(groups)
