"""`run`, and the ways to Lava's runtime behind it."""
