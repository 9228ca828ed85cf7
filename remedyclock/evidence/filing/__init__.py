"""The copy of a case that is fit to hand to the FCC or the other party.

It is written from the typed facts alone. It never reads an event's note or source, an audit entry,
a message, a flag or the advice, so none of those can reach it.
"""
