"""What follows from the registry of kinds, and from the tables of codes."""

import subprocess
import sys

import pytest

from models.events.schemas import EVENT_TYPES
from rules import codes
from rules.clocks import KINDS
from rules.verdicts import CaseVerdict, Finding

PUBLIC_MODELS = [*EVENT_TYPES.values(), *(kind.verdict for kind in KINDS.values()), Finding]


@pytest.mark.parametrize("model", PUBLIC_MODELS, ids=lambda model: model.__name__)
def test_every_public_field_is_described(model):
    schema = model.model_json_schema()
    for part in [schema, *schema.get("$defs", {}).values()]:
        assert part["description"]
        assert [
            name for name, each in part["properties"].items() if "description" not in each
        ] == []


def test_codes_are_documented_as_open_lists():
    schema = CaseVerdict.model_json_schema()
    fields = [
        (schema["properties"]["reasons"], codes.REASONS),
        (schema["properties"]["missing"], codes.MISSING),
        (schema["$defs"]["Flag"]["properties"]["code"], codes.FLAGS),
    ]
    for field, table in fields:
        assert "enum" not in field.get("items", field)
        assert all(f"`{code}`" in field["description"] for code in table)


def test_help_lists_every_kind_without_loading_numpy_or_gdal():
    command = [sys.executable, "-X", "importtime", "-m", "remedyclock", "--help"]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    assert all(f"List {kind.label}s." in ran.stdout for kind in KINDS.values())
    assert "rules.clocks" in ran.stderr
    assert "numpy" not in ran.stderr
    assert "rasterio" not in ran.stderr
