"""The OpenAPI document says enough to write a client from."""

import pytest

from remedyclock.web.app import create_app


@pytest.fixture(scope="module")
def document():
    return create_app(None).openapi()


def operations(document):
    for path, methods in document["paths"].items():
        for method, operation in methods.items():
            yield f"{method.upper()} {path}", operation


def undescribed_fields(node, place=""):
    if isinstance(node, list):
        node = dict(enumerate(node))
    if not isinstance(node, dict):
        return
    for name, field in node.get("properties", {}).items():
        # A constant, such as an event's `type`, says all that there is to say.
        if not field.get("description") and "const" not in field:
            yield f"{place}.{name}"
    for key, child in node.items():
        yield from undescribed_fields(child, f"{place}/{key}")


def test_every_field_has_a_description(document):
    assert list(undescribed_fields(document)) == []


def test_a_field_without_one_is_noticed():
    schema = {"anyOf": [{"properties": {"a": {"description": "A."}, "b": {"type": "string"}}}]}
    assert list(undescribed_fields(schema)) == ["/anyOf/0.b"]


def test_every_route_and_parameter_has_a_description(document):
    for route, operation in operations(document):
        assert operation.get("description"), route
        for parameter in operation.get("parameters", []):
            assert parameter.get("description"), (route, parameter["name"])


def test_every_api_route_states_its_503_and_the_media_type_of_its_answer(document):
    for route, operation in operations(document):
        if "/api/" in route:
            responses = operation["responses"]
            assert "application/problem+json" in responses["503"]["content"], route
            success = min(responses)
            assert success == "204" or responses[success].get("content"), route
