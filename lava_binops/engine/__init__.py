"""Simulators of a circuit: a plain stepper, and compiled kernels that are tested against it."""
