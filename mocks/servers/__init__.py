"""The ways onto the simulated GPIB bus: a LAN gateway and a Prologix adapter."""
