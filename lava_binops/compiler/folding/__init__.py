"""Let one set of neurons serve many elements, each at a time of its own."""
