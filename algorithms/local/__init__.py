"""The parts of the local search `sqp`."""
