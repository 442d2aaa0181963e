"""The reference: the integer dynamics of Lava's bit-accurate LIF and Dense, tick by tick."""

import numpy as np

from lava_binops.netlist import registers
from lava_binops.netlist.circuit import Circuit

INPUT_SHIFT = 6
DECAY_SHIFT = 12
VOLTS_A_WEIGHT = registers.WEIGHT_SCALE << INPUT_SHIFT


class Stepper:
    """Runs a flat circuit. `dv` is the voltage decay of the neurons that keep nothing."""

    def __init__(self, circuit: Circuit, dv: int = registers.DV_FORGET) -> None:
        self.circuit = circuit
        self.tick = 0
        self.dv = registers.voltage_decay(circuit, dv)
        self.bias = registers.bias_mantissa(circuit) << registers.BIAS_EXP
        self.current = np.zeros(circuit.neurons, np.int64)
        self.voltage = np.zeros(circuit.neurons, np.int64)
        self.arriving = np.zeros((circuit.longest_delay + 1, circuit.neurons), np.int64)

    def step(self, lines: np.ndarray) -> np.ndarray:
        """Take this tick's input spikes, and return which neurons fire on it."""
        fires = self.fire()
        self.deliver(np.append(fires, lines != 0))
        return fires

    def fire(self) -> np.ndarray:
        """The first half of a tick: return which neurons fire."""
        now = self.tick % len(self.arriving)
        self.current = _decay(self.current, registers.DU + 1) + (self.arriving[now] << INPUT_SHIFT)
        self.arriving[now] = 0
        self.voltage = _decay(self.voltage, self.dv) + self.current + self.bias
        self.voltage = self.voltage.clip(-registers.MAX_VOLTAGE, registers.MAX_VOLTAGE)
        fires = self.voltage > registers.VTH << INPUT_SHIFT
        self.voltage[fires] = 0
        return fires

    def deliver(self, spikes: np.ndarray) -> None:
        """The second half: send on the spikes, given for every node."""
        synapses = self.circuit.synapses
        _, target, weight, delay = synapses.select(spikes[synapses.source])
        when = (self.tick + delay.astype(np.int64)) % len(self.arriving)
        np.add.at(self.arriving, (when, target), registers.WEIGHT_SCALE * weight.astype(np.int64))
        self.tick += 1


def _decay(state: np.ndarray, rate: np.ndarray | int) -> np.ndarray:
    """Lose `rate` 4096ths, rounding towards zero."""
    return np.sign(state) * (np.abs(state) * ((1 << DECAY_SHIFT) - rate) >> DECAY_SHIFT)
