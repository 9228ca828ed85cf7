"""Commands that draft letters."""

from remedyclock.cli import common

app = common.group()
