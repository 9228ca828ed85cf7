"""The optional sections of a clock's page.

Each has a `router` for its forms, and a `context` function whose result its template in
templates/cards/ gets as `card`.
"""

from remedyclock.web.console.cards import (
    attachments,
    channels,
    doubts,
    evidence,
    letters,
    prediction,
    remedies,
)

CARDS = {
    "doubts": doubts,
    "remedies": remedies,
    "channels": channels,
    "prediction": prediction,
    "letters": letters,
    "attachments": attachments,
    "evidence": evidence,
}
