"""Choosing a map's features by attribute, and merging those that make up one area."""

from __future__ import annotations

from collections.abc import Iterable

import shapely

from models.errors import InputError, excerpt, suggest
from models.events.fields import check_name
from remedyclock.importers.areas import shapes
from remedyclock.importers.areas.shapes import Feature, Layer, Outline
from remedyclock.importers.plans import Draft, some
from remedyclock.importers.tables.channels import read_channels
from remedyclock.importers.text import squash, tidy
from rules.wording import count

_NAMING = ("area", "gsa", "areaname", "name", "namelsad", "countyname", "county", "callsign")


def outlines(draft: Draft, layer: Layer) -> list[Outline]:
    """The areas that the chosen features make up, in order of name."""
    projection = shapes.Projection(draft, layer.crs)
    chosen = _with_polygons(draft, _chosen(draft, layer))
    made = []
    for name, features in _grouped(draft, layer, chosen).items():
        if outline := _outline(draft, projection, name, features):
            made.append(outline)
    return sorted(made, key=lambda outline: outline.name)


def attributes(layer: Layer) -> str:
    """The layer's attributes, each with an example, for a reader who has to choose one."""
    examples: dict[str, str] = {}
    for feature in reversed(layer.features):
        examples |= feature.attributes
    return some(f"{name} (such as {excerpt(value)})" for name, value in examples.items()) or "none"


def _value(feature: Feature, attribute: str) -> str:
    """The feature's value of an attribute, whatever the case of its name."""
    if feature.attributes.get(attribute):
        return feature.attributes[attribute]
    for name, value in feature.attributes.items():
        if value and name.casefold() == attribute.casefold():
            return value
    return ""


def _require(draft: Draft, layer: Layer, attribute: str, option: str) -> str:
    if not any(_value(feature, attribute) for feature in layer.features):
        cause = f"there is no attribute {attribute}; there are {attributes(layer)}"
        draft.refuse(cause, draft.option(option))
    return attribute


def _chosen(draft: Draft, layer: Layer) -> list[Feature]:
    """The features that, for every attribute the user gave, have one of the values given."""
    wanted: dict[str, set[str]] = {}
    for condition in filter(None, map(tidy, draft.options.where)):
        attribute, equals, values = map(str.strip, condition.partition("="))
        if not equals:
            draft.refuse(f"{condition!r} is not ATTRIBUTE=VALUE", draft.option("where"))
        found = _matching(draft, layer, _require(draft, layer, attribute, "where"), values)
        wanted.setdefault(attribute.casefold(), set()).update(found)
    chosen = layer.features
    for attribute, allowed in wanted.items():
        chosen = [each for each in chosen if _comparable(_value(each, attribute)) in allowed]
    return chosen


def _matching(draft: Draft, layer: Layer, attribute: str, given: str) -> set[str]:
    """The values given, each of which must exist: a misspelled county must not just drop out."""
    found = filter(None, (_value(feature, attribute) for feature in layer.features))
    there = {_comparable(value): value for value in found}
    # A value may itself have a comma in it, as "Valley, CA" does.
    values = [given] if _comparable(given) in there else [v.strip() for v in given.split(",")]
    for value in values:
        if _comparable(value) not in there:
            hint = suggest(value, there.values())
            draft.refuse(f"no feature has {attribute} {value!r}{hint}", draft.option("where"))
    return set(map(_comparable, values))


def _comparable(value: str) -> str:
    if value.isdigit():
        return value.lstrip("0") or "0"
    return value.casefold()


def _with_polygons(draft: Draft, features: list[Feature]) -> list[Feature]:
    """The features that enclose something, each with just its polygons."""
    filled = {_identity(each) for each in features if shapes.polygons_of(each.shape)}
    kept = []
    for feature in features:
        is_line = not shapes.polygons_of(feature.shape)
        # Maps often draw an area twice: once filled, and once as its border.
        if is_line and _identity(feature) in filled:
            continue
        polygons = shapes.enclosed(feature.shape)
        if not polygons:
            continue
        if is_line and filled:
            draft.warn(f"Feature {feature.number} is a closed line, and counts as an area too.")
        kept.append(feature._replace(shape=shapely.MultiPolygon(polygons)))
    if not kept:
        draft.stop_if_faulty()
        draft.refuse("no polygon is among the features that were chosen, nor any closed line")
    if skipped := len(features) - len(kept):
        draft.warn(f"Skipped {count(skipped, 'feature')} without a polygon.")
    return kept


def _identity(feature: Feature) -> frozenset[tuple[str, str]]:
    return frozenset(feature.attributes.items())


def _grouped(draft: Draft, layer: Layer, features: list[Feature]) -> dict[str, list[Feature]]:
    if one_name := tidy(draft.options.name):
        return {one_name: features}
    asked = tidy(draft.options.name_by)
    attribute = _require(draft, layer, asked, "name_by") if asked else _naming(draft, layer)
    groups: dict[str, list[Feature]] = {}
    for feature in features:
        groups.setdefault(_value(feature, attribute), []).append(feature)
    for name, group in groups.items():
        try:
            check_name(name, attribute)
        except InputError as error:
            draft.fault(str(error), f"feature {group[0].number}")
    # Thirty states have a Washington County, so sharing a name is not enough to be merged.
    shared = [name for name, group in groups.items() if len(group) > 1]
    if shared and not asked:
        draft.refuse(
            f"several features are named {some(shared, 5)}. "
            f"Merge them with {draft.option('name_by', attribute)}, "
            f"or choose with {draft.option('where')}. The attributes are {attributes(layer)}"
        )
    return groups


def _naming(draft: Draft, layer: Layer) -> str:
    """The attribute that names areas, where the user did not say which does."""
    names = {squash(name): name for feature in layer.features for name in feature.attributes}
    candidates = [names[usual] for usual in _NAMING if usual in names]
    # An attribute called AREA is as likely to hold square meters.
    textual = [name for name in candidates if _is_text(layer, name)]
    if not textual:
        draft.refuse(
            f"nothing names its areas. Give {draft.option('name')} for one area, "
            f"or {draft.option('name_by', 'ATTRIBUTE')}. The attributes are {attributes(layer)}"
        )
    return textual[0]


def _is_text(layer: Layer, attribute: str) -> bool:
    return any(_value(each, attribute).strip("0123456789.e+-") for each in layer.features)


def _outline(
    draft: Draft, projection: shapes.Projection, name: str, features: list[Feature]
) -> Outline | None:
    drawn = {each.number: shapely.MultiPolygon(shapes.polygons_of(each.shape)) for each in features}
    if not shapes.check_size(draft, list(drawn.values()), f"area {name}"):
        return None
    parts = []
    for number, shape in drawn.items():
        what = f"feature {number} ({name})"
        in_degrees = projection.to_degrees(shape, what)
        parts.append(in_degrees and shapes.repair(draft, in_degrees, what))
    if not all(parts):
        return None
    merged = shapes.without_slivers(shapely.union_all(parts))
    licensee = _shared(draft, name, "licensee", features)
    channels = _channels(draft, name, _shared(draft, name, "channels", features))
    made_of = count(len(features), "feature")
    return Outline(name, merged, made_of, licensee, channels, call_sign=_call_sign(features))


def _call_sign(features: list[Feature]) -> str | None:
    """An area that is merged from several licenses has no one call sign."""
    found = set()
    for feature in features:
        for attribute, value in feature.attributes.items():
            if value and squash(attribute) == "callsign":
                found.add(value)
    return found.pop() if len(found) == 1 else None


def _shared(draft: Draft, name: str, attribute: str, features: Iterable[Feature]) -> str | None:
    values = sorted({_value(feature, attribute) for feature in features} - {""})
    if len(values) > 1:
        draft.fault(f"its features differ in {attribute}: {some(values)}", f"area {name}")
    return values[0] if values else None


def _channels(draft: Draft, name: str, text: str | None) -> list[str] | None:
    try:
        return read_channels(text) if text else None
    except ValueError as error:
        draft.fault(str(error), f"area {name}")
        return None
