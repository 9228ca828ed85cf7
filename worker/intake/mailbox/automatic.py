"""Telling bounces and automatic replies from mail that may be a notice.

A wrong "automatic" loses a deadline, and a wrong "notice" costs somebody a minute. So no subject
or address that a person might use is enough alone, and what a machine says itself is still read.
"""

from __future__ import annotations

import re
from collections.abc import Sequence

from models.database import Row
from worker.intake.mailbox.forwards import is_forward
from worker.intake.mailbox.message import Message
from worker.intake.mailbox.signs import has_words_of_the_trade
from worker.intake.mailbox.stamps import domains_in, recipient_domains
from worker.intake.mailbox.threads import alert_tokens


def _pattern(expression: str) -> re.Pattern[str]:
    return re.compile(expression, re.IGNORECASE | re.MULTILINE)


_MAIL_SYSTEM = _pattern(r"(?:^|[<\"])(?:mailer[-_ ]?daemon|mdaemon)\b|<>$")
_SYSTEM_ACCOUNT = _pattern(r"post_?master|no-?reply|system administrator")
_NO_REPLY = _pattern(r"\bno-?reply@")
# The second is how Amazon's mail service reports, in JSON.
_BOUNCE_TEXT = _pattern(r"could not be delivered|notificationType\W+(?:Bounce|Complaint|Delivery)")
_BOUNCE_SUBJECT = _pattern(
    r"undeliver(?:able|ed)|non-?delivery|returned mail|failure notice|failed mail|mail error"
    r"|delivery (?:fail|status|problem|warning|report|has failed)|not (?:be )?delivered"
)
# The subject of a person's answer to a bounce still holds the bounce's words.
_REPLY_SUBJECT = _pattern(r"\b(?:re|fwd?) ?:")
_AWAY_PREFIX = _pattern(
    r"\A(?:automatic reply|auto.?(?:reply|response)|out of office autoreply"
    r"|respuesta autom[aá]tica) ?:"
)
_AWAY_WORDS = _pattern(
    r"\A(?:automatic reply|auto.?(?:reply|response)|out of (?:the )?office|respuesta autom)"
)
_NOTICE_SUBJECT = _pattern(r"notice of interference|interference (?:notice|report|complaint)")
_ABSENCE = _pattern(r"\b(?:away|out of (?:the )?office|on (?:vacation|holiday|leave))\b")
_NO = _pattern(r"(?:\W*(?:no?|false|0|off|none)\b.*)?")

_RETURNED_MESSAGE = _pattern(r"^[> \t]*(?:received|return-path|message-id|from|to|subject) ?:")
_QUOTE_HEADING = _pattern(
    r"^(?:-+ ?original message ?-+|on [\s\S]{0,200}?wrote:|from: .*\n(?:sent|date): .*)$"
)
_QUOTED_LINE = _pattern(r"^ *>.*$")
_AUTHOR = _pattern(r"^on [\s\S]{0,200}?wrote:$|^from: .*$")


def is_bounce(message: Message) -> bool:
    """Whether a mail system wrote it, to say what became of another message."""
    if message.content_type == "multipart/report" or _MAIL_SYSTEM.search(message.sender):
        return True
    if message.header("X-Failed-Recipients"):
        return True
    if _NO_REPLY.search(message.sender) and _BOUNCE_TEXT.search(message.body):
        return True
    from_system_account = bool(_SYSTEM_ACCOUNT.search(message.sender))
    if _has_bounce_subject(message):
        return from_system_account or _has_no_return_path(message)
    return "postmaster@" in message.sender.lower() and _has_no_return_path(message)


def _has_bounce_subject(message: Message) -> bool:
    words = _BOUNCE_SUBJECT.search(message.subject)
    return words is not None and not _REPLY_SUBJECT.search(message.subject[: words.start()])


def _has_no_return_path(message: Message) -> bool:
    """Machines send with an empty envelope, so that their mail cannot bounce in its turn."""
    return bool(_MAIL_SYSTEM.search(message.header("Return-Path")))


def is_automatic_reply(message: Message) -> bool:
    submitted = message.header("Auto-Submitted").lower()
    precedence = message.header("Precedence").lower()
    if submitted.startswith("auto-replied") or precedence == "auto_reply":
        return True
    if any(not _NO.fullmatch(message.header(name)) for name in ("X-Autoreply", "X-Autorespond")):
        return True
    if _AWAY_PREFIX.match(message.subject):
        return True
    # A ticket system's notice is generated too, so that alone does not make a reply of it.
    generated = submitted.startswith("auto-") or _has_no_return_path(message)
    # Exchange marks its own replies so. People's mail may suppress some kinds, but not all.
    generated |= message.header("X-Auto-Response-Suppress").lower() == "all"
    return generated and bool(_AWAY_WORDS.match(message.subject) or alert_tokens(message))


def words_of_bounce(message: Message) -> str:
    """What a bounce says before the message that it returns, whose subject it repeats too."""
    words = _RETURNED_MESSAGE.split(message.body, maxsplit=1)[0]
    if message.content_type == "multipart/report":
        # A read receipt gives the subject in a sentence.
        words = words.replace(message.subject.partition(": ")[2] or message.subject, "")
    return words


def words_of_reply(message: Message, quoted_alerts: Sequence[Row]) -> str:
    """What an automatic reply says, less what it quotes of our mail.

    Anybody else's words stay, since a ticket system may quote its own engineer's complaint.
    """
    subject = message.subject
    body = message.body
    if answers_us(message):
        # The subject of a reply is that of the mail which it answers.
        if _AWAY_WORDS.match(subject) or _REPLY_SUBJECT.search(subject):
            subject = ""
        body = _without_quotes(body)
    else:
        body = message.text
    words = " ".join(f"{subject} {body}".split())
    for alert in quoted_alerts:
        words = _without_alert(words, alert)
    return words


def answers_us(message: Message) -> bool:
    """Whether the message replies to mail from this service, or from our staff."""
    if alert_tokens(message) or _AWAY_WORDS.match(message.subject):
        return True
    if is_forward(message):
        return False
    answered = domains_in(message.header("In-Reply-To"))
    quote = _QUOTE_HEADING.search(message.body)
    if quote and (author := _AUTHOR.search(message.body, quote.start())):
        answered |= domains_in(author[0])
    return bool(answered & recipient_domains(message))


def may_be_ticket(message: Message, words: str) -> bool:
    """Whether it answers no mail, and speaks of interference. The particulars may be elsewhere."""
    if message.header("In-Reply-To") or _REPLY_SUBJECT.search(message.subject):
        return False
    if answers_us(message) or _ABSENCE.search(message.body):
        return False
    # A subject that merely has the word may be that of our own mail, repeated with no "Re:".
    body = words.removeprefix(message.subject)
    return bool(_NOTICE_SUBJECT.search(message.subject)) or has_words_of_the_trade(body)


def _without_quotes(body: str) -> str:
    heading = _QUOTE_HEADING.search(body)
    # Where the quote's lines are marked, the reply may go on under them.
    if heading and not _QUOTED_LINE.search(body, heading.end()):
        body = body[: heading.start()]
    return _QUOTED_LINE.sub("", body)


def _without_alert(words: str, alert: Row) -> str:
    """Take out an alert that is quoted with no marks. It runs from its headline to its id."""
    headline = " ".join(alert.headline.split())
    end = words.rfind(alert.id)
    start = words.rfind(headline, 0, max(end, 0))
    if start >= 0:
        words = words[:start] + words[end:]
    return words.replace(headline, "")
