"""Files that users bring or keep. Nothing here imports Lava."""
