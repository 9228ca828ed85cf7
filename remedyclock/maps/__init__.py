"""The console's map. The server draws each view, so the browser never holds the whole network."""
