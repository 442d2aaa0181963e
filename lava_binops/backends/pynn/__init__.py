"""The way out to PyNN's simulators: `to_pynn`, and the backend that runs on NEST."""
