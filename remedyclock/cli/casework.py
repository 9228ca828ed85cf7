"""Commands on remedies, attachments and reports."""

from remedyclock.cli import common

app = common.group()
