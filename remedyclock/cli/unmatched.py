"""Commands on events that point at nothing."""

from remedyclock.cli import common

app = common.group()
