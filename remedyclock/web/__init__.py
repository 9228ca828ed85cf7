"""HTTP: the API, the console, and the routes that monitors read."""
