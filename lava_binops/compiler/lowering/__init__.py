"""Turn a graph into neurons and synapses."""
