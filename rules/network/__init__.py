"""What a network is made of: spectrum, antennas, stations, and where they stand."""
