"""Prove that a built circuit gives its function's integers for every input.

The circuit (`unrolling`) and the function (`meanings`) both become threshold gates over the input
bits (`logic`). `prover` shows them equal, by algebra where it can and else by SAT. Nothing here
comes from `circuits/`. docs/proofs.md explains the method, and what is trusted.
"""
