"""The circuit description, its builder and its legality checks. Nothing here imports Lava."""
