# yaml-language-server: $schema=bench.schema.json
# A bench says what a recipe runs on. `acquire doctor --bench bench.yaml` tries each instrument.

instruments:
  analyzer:
    model: HP4155                   # or HP4156, HP4145B
    resource: "GPIB0::17::INSTR"    # through a LAN gateway: "TCPIP::HOST::gpib0,17::INSTR"
    # visa: "@py"                   # @py for PyVISA-py, @ivi for NI's or Keysight's VISA
    # adapter: COM3                 # a Prologix or AR488; on Ethernet: "TCPIP::HOST::1234::SOCKET"
    # calibration:                  # your own limits of error, in place of the data sheet's
    #   set_voltage: [{range: 2 V, gain: 0.01 %, offset: 100 uV}]
  lcr:                              # with no LCR meter, remove this and its two ports below
    model: HP4284A
    resource: "GPIB0::18::INSTR"
    # options: {cable: 1 m}         # by default, the cable length that the meter is set to

# Each terminal of the device, and its port on each instrument. Recipes name only terminals.
# An analyzer has SMU1 to SMU4, VSU1, VSU2, VMU1 and VMU2. An LCR meter has high and low.
wiring:
  anode: [analyzer.SMU1, lcr.high]
  cathode: [analyzer.SMU2, lcr.low]

# A recipe that asks for more, as a level or as a compliance, is refused before any output is on.
limits:
  voltage: 10 V
  current: 100 mA

# shutdown:                         # by default, sources go to zero at once
#   ramp: 10 V/s
#   order: [anode]
#   watchdog: 60 s                  # a run that is frozen for this long has its bias switched off

# hooks:                            # your Python functions, in place of asking the operator
#   connect: prober.py:move         # a prober or a switch matrix
#   chuck: chuck.py:set_temperature

# Used only by --sim and `acquire simulate`, which never open the resources above.
simulate:
  device: {kind: diode, Is: 1 pA, n: 1.5, Rs: 10 ohm, Rsh: 1 Gohm, Cj0: 10 pF}
  seed: 1
  speed: instant                    # or real: the instruments' own timing
