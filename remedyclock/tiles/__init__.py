"""Which terrain the stations need, whether it is there, and fetching it from the USGS."""
