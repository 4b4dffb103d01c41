"""Links as GraphML, for NetworkX, Gephi and Cytoscape."""

import re
from collections.abc import Mapping, Sequence
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import pandas as pd

from tempdep_cli.reading.table import made_unique

_NAMESPACE = "http://graphml.graphdrawing.org/xmlns"
# XML 1.0 cannot hold these even as entities, but for a return, which it turns into a line feed.
_UNSAFE_IN_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
# Gephi shows a node's label, and Cytoscape its name.
_NODE_ATTRIBUTES = {"label": "string", "name": "string"}
_EDGE_ATTRIBUTES = (
    {"lag": "int", "kind": "string", "sign": "int"}
    | dict.fromkeys(("statistic", "pvalue", "pvalue_adjusted"), "double")
    | {"firm": "boolean"}
    | dict.fromkeys(("doubt", "explained_by", "lags", "signs"), "string")
)
_GRAPH_ATTRIBUTES = {"min_effect": "double", "links_below_min_effect": "int"}


def graphml(
    names: Sequence[str],
    links: pd.DataFrame,
    min_effect: float,
    left_out: int,
    sets: Mapping[str, str],
) -> bytes:
    """The links as a directed GraphML graph, with each edge from the series that leads.

    A link at lag 0 must be there in both orders, since NetworkX cannot mix directed and undirected
    edges. ``left_out`` counts the links that are not there for being below ``min_effect``.
    """
    ids = dict(zip(names, made_unique(map(_safe, names)), strict=True))
    root = Element("graphml", xmlns=_NAMESPACE)
    nodes = _NODE_ATTRIBUTES | ({"set": "string"} if sets else {})
    declared = {"node": nodes, "edge": _EDGE_ATTRIBUTES, "graph": _GRAPH_ATTRIBUTES}
    for element, fields in declared.items():
        for name, kind in fields.items():
            SubElement(
                root, "key", {"id": name, "for": element, "attr.name": name, "attr.type": kind}
            )
    graph = SubElement(root, "graph", edgedefault="directed")
    if min_effect:
        _add_data(graph, dict(zip(_GRAPH_ATTRIBUTES, (min_effect, left_out), strict=True)))
    for name, text in ids.items():
        values = dict.fromkeys(_NODE_ATTRIBUTES, text) | {"set": sets.get(name)}
        _add_data(SubElement(graph, "node", id=text), values)
    for link in links.assign(lag=links["optimal_lag"], sign=links["sign"].fillna(0)).to_dict(
        "records"
    ):
        edge = SubElement(graph, "edge", source=ids[link["y"]], target=ids[link["x"]])
        link["signs"] = ",".join(str(own["sign"] or 0) for own in link["lags"])
        link["lags"] = ",".join(str(own["lag"]) for own in link["lags"])
        _add_data(edge, {name: link[name] for name in _EDGE_ATTRIBUTES})
    indent(root)
    return bytes(tostring(root, "utf-8", xml_declaration=True)) + b"\n"


def _safe(text: str) -> str:
    """The text with an escape, such as \\x07, for each character that XML cannot hold."""
    return _UNSAFE_IN_XML.sub(lambda found: ascii(found[0])[1:-1], text)


def _add_data(element: Element, values: Mapping[str, Any]) -> None:
    """Give the element these attributes. GraphML has no null, so a missing one is left out."""
    for name, value in values.items():
        if not pd.isna(value):
            text = str(value).lower() if isinstance(value, bool) else _safe(str(value))
            SubElement(element, "data", key=name).text = text
