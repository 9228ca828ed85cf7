"""The law, as functions of facts and a moment in time. Terrain files are its only I/O."""

# Recorded with every decision. Raise it whenever the same facts could give another verdict.
VERSION = "2"
