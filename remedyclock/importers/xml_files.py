"""Parsing XML as other programs really write it. Entities are never expanded."""

from __future__ import annotations

import json
import re
from xml.etree import ElementTree
from xml.parsers import expat

from remedyclock.importers.plans import Draft

_DECLARED_ENCODING = re.compile(rb"<\?xml[^>]{0,40} encoding=[\"'](?!(?i:utf))([\w-]+)")


def parse_xml(draft: Draft, data: bytes, what: str) -> ElementTree.Element:
    """The root element, with every name less its prefix. `what` names the format for a refusal.

    Namespaces are left unchecked, since many files use a prefix that they never declare.
    """
    builder = ElementTree.TreeBuilder()

    def start(name: str, attributes: dict[str, str]) -> None:
        builder.start(_local(name), {_local(key): value for key, value in attributes.items()})

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler = start
    parser.EndElementHandler = lambda name: builder.end(_local(name))
    parser.CharacterDataHandler = builder.data
    parser.StartDoctypeDeclHandler = _refuse_doctype
    try:
        parser.Parse(_decode(data), True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        draft.refuse(f"not {what} that can be read: {error}")
    return builder.close()


def _decode(data: bytes) -> str:
    # The parser itself knows only Unicode and single-byte encodings.
    declared = _DECLARED_ENCODING.match(data.lstrip())
    encoding = declared[1].decode() if declared else json.detect_encoding(data)
    return data.decode(encoding).lstrip()


def _local(name: str) -> str:
    return name.rpartition(":")[2]


def _refuse_doctype(*_: object) -> None:
    raise ValueError("it has a DOCTYPE")
