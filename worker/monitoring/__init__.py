"""Whether everybody who should have been told has been: health and the daily digest."""
