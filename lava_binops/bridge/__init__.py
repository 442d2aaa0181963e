"""What Lava needs of our Processes: their base, ports, models and stock expansion."""
