"""Generators that wire arithmetic into circuits. Nothing here imports Lava."""
