"""The membrane design: a neuron's voltage holds a row's sum, and compares it with thresholds."""
