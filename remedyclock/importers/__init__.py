"""Turning people's files into events: first a plan to look at, then all of it or nothing."""

from remedyclock.importers.importing import apply_import, plan_import, template
from remedyclock.importers.options import Options
from remedyclock.importers.plans import Kind, Plan

__all__ = ["Kind", "Options", "Plan", "apply_import", "plan_import", "template"]
