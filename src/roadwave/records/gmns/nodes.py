"""Nodes as junctions: which turns there are, and where vehicles enter and leave."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from roadwave.records.gmns.notes import Notes
from roadwave.records.gmns.tables import Folder, Link, Row, admits

_EDGES = ("external", "centroid")
Movements = dict[tuple[str, str], set[str]]
"""By node and inbound link: the outbound links that cars may take."""


def read_movements(
    folder: Folder, nodes: Mapping[str, Row], links: Mapping[str, Row], cars: set[str]
) -> Movements:
    movements: Movements = {}
    for row in folder.rows("movement", ("node_id", "ib_link_id", "ob_link_id"), ["allowed_uses"]):
        node, pair = row.among("node_id", nodes, "node.csv"), []
        for column in ("ib_link_id", "ob_link_id"):
            pair.append(name := row.among(column, links, "link.csv"))
            ends = [links[name][end] for end in ("from_node_id", "to_node_id")]
            if node not in ends and f"{node}.0" not in ends:
                raise row.fault(column, f"link '{name}' does not touch node '{node}'; mend the id")
        allowed = movements.setdefault((node, pair[0]), set())
        if admits(row, cars):
            allowed.add(pair[1])
    return movements


def _exits(link: Link, outgoing: Sequence[Link], movements: Movements, notes: Notes) -> list[Link]:
    listed = movements.get((link.stop, link.row["link_id"]))
    if listed is not None:
        return [out for out in outgoing if out.row["link_id"] in listed]
    if movements and len(outgoing) > 1:
        notes.add("default turns: movement.csv lists none, so all but U-turns are open", link.name)
    onward = [out for out in outgoing if out.stop != link.start]
    if outgoing and not onward:
        notes.add("default turns: a U-turn, as there is no other way on", link.name)
    return onward or list(outgoing)


def _shares(exits: Sequence[Link], capacity: Mapping[str, float]) -> dict[str, float]:
    total = sum(capacity[out.name] for out in exits)
    shares = {out.name: round(capacity[out.name] / total, 4) for out in exits}
    largest = max(shares, key=shares.__getitem__)
    shares[largest] = round(shares[largest] + 1 - sum(shares.values()), 4)
    return shares


def join(
    links: Sequence[Link],
    nodes: Mapping[str, Row],
    movements: Movements,
    capacity: Mapping[str, float],
    notes: Notes,
) -> tuple[dict[str, Any], list[str], list[str]]:
    """The junctions, the roads by which vehicles enter, and the roads that nothing feeds."""
    into, out_of = defaultdict(list), defaultdict(list)
    for link in links:
        into[link.stop].append(link)
        out_of[link.start].append(link)
    junctions, entries, unfed = {}, list[str](), list[str]()
    for node, row in nodes.items():
        incoming, outgoing = into[node], out_of[node]
        neighbours = {link.start for link in incoming} | {link.stop for link in outgoing}
        dead_end = len(neighbours) == 1 and node not in neighbours
        edge = not incoming or dead_end or row["node_type"].lower() in _EDGES
        turning = {}
        for link in incoming:
            through = not edge or (node, link.row["link_id"]) in movements
            if through and (exits := _exits(link, outgoing, movements, notes)):
                turning[link.name] = _shares(exits, capacity)
            else:
                notes.add("exits: vehicles leave freely where no turn leads on", link.name)
        fed = {name: None for shares in turning.values() for name in shares}
        (entries if edge else unfed).extend(out.name for out in outgoing if out.name not in fed)
        if not turning:
            continue
        junction: dict[str, Any] = {"incoming": list(turning), "outgoing": list(fed)}
        junctions[node] = junction | ({"turning": turning} if len(fed) > 1 else {})
        if any(len(shares) > 1 for shares in turning.values()):
            notes.add("default turning shares: by the capacity of the roads ahead", node, "node")
        if len(turning) > 1:
            notes.add("default priority: by the capacity of the roads that merge", node, "node")
        if "signal" in row["ctrl_type"].lower():
            notes.add("signals: no timing is read; add junctions.NODE.signal", node, "node")
    return junctions, entries, unfed
