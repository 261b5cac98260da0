"""Wire antennas in NEC-2."""
