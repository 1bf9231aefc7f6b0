"""The format of Sartori and Buriol (2020): street addresses with a matrix of minutes."""

import math
from collections.abc import Sequence

from pdptw_exact.files.node_table import Data, Line, fleet, linked_requests, read_rows, to_number
from pdptw_exact.model.errors import InputError
from pdptw_exact.model.faults import Faults, show


def _position(lines: Sequence[Line], marker: str) -> int | None:
    return next((index for index, line in enumerate(lines) if line.words == [marker]), None)


def recognises(lines: Sequence[Line]) -> bool:
    """Whether a header of `KEY: value` lines leads to `NODES`."""
    return ":" in "".join(lines[0].words) and _position(lines, "NODES") is not None


def _matrix(lines: Sequence[Line], size: int, faults: Faults) -> list[list[float]]:
    if len(lines) != size:
        faults.add("EDGES", f"has {len(lines)} rows; it needs one for each of the {size} nodes")
    rows = [list(map(to_number, line.words)) for line in lines]
    for line, row in zip(lines, rows, strict=True):
        if len(row) != size:
            faults.add(f"line {line.number}", f"has {len(row)} travel times; it needs {size}")
        elif math.isnan(sum(row)):
            word = next(word for word in line.words if math.isnan(to_number(word)))
            faults.add(f"line {line.number}", f"a travel time must be a number, not {show(word)}")
    return rows


def parse(lines: Sequence[Line], faults: Faults) -> Data:
    """Return the instance in its JSON form."""
    first, edges = _position(lines, "NODES") or 0, _position(lines, "EDGES")
    if edges is None:
        raise InputError("the EDGES section is missing; is the file cut short?")
    end = _position(lines, "EOF") or len(lines)
    if lines[end + 1 :]:
        faults.add(f"line {lines[end + 1].number}", "comes after EOF; remove it")
    entries = (" ".join(line.words).partition(":") for line in lines[:first])
    header = {key.strip(): value.strip() for key, _, value in entries}
    columns = "id lat lon demand earliest latest service pickup delivery"
    nodes = read_rows(lines[first + 1 : edges], columns)
    if "SIZE" in header and to_number(header["SIZE"]) != len(nodes):
        faults.add("SIZE", f"is {header['SIZE']}, but {len(nodes)} nodes follow; make them agree")
    capacity = to_number(header.get("CAPACITY", ""))
    if math.isnan(capacity):
        faults.add("CAPACITY", "is missing or not a number; add a line such as CAPACITY: 300")
    depot, requests = linked_requests(nodes, faults)
    vehicle = fleet(depot, None, capacity, faults)
    opens, closes = depot.window()
    if (longest := to_number(header.get("ROUTE-TIME", ""))) < closes - opens:
        vehicle["max_duration"] = longest
    return {
        "name": header.get("NAME"),
        "objective": "vehicles",
        "locations": [node.location(("lat", "lon")) for node in nodes],
        "travel": {"time": _matrix(lines[edges + 1 : end], len(nodes), faults)},
        "vehicles": [vehicle],
        "requests": requests,
    }
