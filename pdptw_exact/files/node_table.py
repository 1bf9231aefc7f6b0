"""What the benchmark formats share: lines of numbers, with a line for each node."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pdptw_exact.model.errors import InputError
from pdptw_exact.model.instance import MOST_LOCATIONS
from pdptw_exact.model.validation import MOST_LISTED, ValidationErrors, figure, show

Data = dict[str, Any]

_WHOLE = frozenset({"id", "pickup", "delivery", "type", "request", "vehicles", "requests"})


class Line(NamedTuple):
    """A line that isn't blank, with its number in the file."""

    number: int
    words: list[str]


class Node(NamedTuple):
    """A node line, by the names of its columns."""

    line: int
    values: dict[str, float]

    @property
    def id(self) -> int:
        """The node's number."""
        return int(self.values["id"])

    @property
    def place(self) -> str:
        """Where to point a message."""
        return f"line {self.line}"

    def location(self, axes: Sequence[str] = ("x", "y")) -> Data:
        """Return the node as a location."""
        return {"id": self.id} | {axis: self.values[axis] for axis in axes}

    def numbered(self, number: int) -> "Node":
        """Return the node under another number."""
        return Node(self.line, self.values | {"id": number})

    def window(self) -> list[float]:
        """Return the node's time window."""
        return [self.values["earliest"], self.values["latest"]]

    def timing(self) -> Data:
        """Return the key `window`, if the file has windows."""
        return {"window": self.window()} if "earliest" in self.values else {}

    def stop(self) -> Data:
        """Return the node as a stop."""
        service = {"service": self.values["service"]} if "service" in self.values else {}
        return {"location": self.id} | self.timing() | service


def split_lines(text: str) -> list[Line]:
    """Return the lines that aren't blank."""
    lines = (Line(number, line.split()) for number, line in enumerate(text.split("\n"), 1))
    return [line for line in lines if line.words]


def to_number(word: str) -> float:
    """Return a word's number, as an int where it is whole, or NaN if it is none."""
    try:
        number = float(word)
    except ValueError:
        return math.nan
    if not math.isfinite(number):
        return math.nan
    return int(number) if number.is_integer() else number


def read_rows(lines: Sequence[Line], columns: str) -> list[Node]:
    """Read lines that each hold a number for every one of the space-separated `columns`."""
    if len(lines) > MOST_LOCATIONS:
        raise InputError(
            f"has {len(lines):,} nodes, and the most is {MOST_LOCATIONS:,}; "
            "split the day by region or by time"
        )
    names, errors, nodes = columns.split(), ValidationErrors(), []
    for number, words in lines:
        place = f"line {number}"
        if len(words) != len(names):
            errors.add(place, f"has {len(words)} entries; it needs {len(names)}: {columns}")
            continue
        values = dict(zip(names, map(to_number, words), strict=True))
        for (name, value), word in zip(values.items(), words, strict=True):
            if math.isnan(value) or (name in _WHOLE and not isinstance(value, int)):
                kind = "a whole number" if name in _WHOLE else "a number"
                fix = "; write a decimal point, and no commas" if "," in word else ""
                errors.add(place, f"{name} must be {kind}, not {show(word)}{fix}")
        if values.get("latest", 0) < values.get("earliest", 0):
            errors.add(place, "the window ends before it starts; swap earliest and latest")
        if values.get("service", 0) < 0:
            errors.add(place, "service must be 0 or more")
        nodes.append(Node(number, values))
    errors.raise_any()
    if not nodes:
        raise InputError("there are no nodes; list the depot and then the stops")
    return nodes


def read_sizes(line: Line, what: str, errors: ValidationErrors) -> NDArray[np.float64]:
    """Read a line of a matrix, whose entries are numbers that aren't negative."""
    try:
        row = np.array(line.words, dtype=np.float64)
    except ValueError:
        row = np.array([to_number(word) for word in line.words], dtype=np.float64)
    for column in np.flatnonzero(~(np.isfinite(row) & (row >= 0)))[:MOST_LISTED]:
        errors.add(
            f"line {line.number}, entry {column + 1}",
            f"{what} must be a number, 0 or more, not {show(line.words[column])}",
        )
    return row


def key_and_value(line: Line) -> tuple[str, str]:
    """Split a line of `KEY: value` or `KEY = value`."""
    key, *value = re.split("[:=]", " ".join(line.words), maxsplit=1)
    return key.strip().upper(), "".join(value).strip()


def read_header(
    lines: Sequence[Line], keys: Sequence[str], errors: ValidationErrors
) -> dict[str, str]:
    """Read lines of `KEY: value`. Only a comment may occur twice."""
    header: dict[str, str] = {}
    for line in lines:
        key, value = key_and_value(line)
        if key not in keys:
            errors.unknown(f"line {line.number}", "key", key, keys)
        elif key in header and key != "COMMENT":
            errors.add(f"line {line.number}", f"{key} occurs twice; keep one")
        header[key] = value
    return header


def header_number(
    header: dict[str, str], key: str, errors: ValidationErrors, *, whole: bool = False
) -> float | None:
    """Return a header's number, or None if it has none."""
    if key not in header:
        return None
    number = to_number(header[key])
    if number >= 0 and (isinstance(number, int) or not whole):
        return number
    kind = "a whole number" if whole else "a number"
    errors.add(key, f"must be {kind}, 0 or more, not {show(header[key])}")
    return None


def by_id(nodes: Sequence[Node]) -> dict[int, Node]:
    """Index nodes by their numbers, which must differ."""
    found: dict[int, Node] = {}
    errors = ValidationErrors()
    for node in nodes:
        if (first := found.setdefault(node.id, node)) is not node:
            errors.add(node.place, f"node {node.id} is already on {first.place}; renumber one")
    errors.raise_any()
    return found


def fleet(
    depot: Node, count: float | None, capacity: float | None, errors: ValidationErrors
) -> Data:
    """Return the one vehicle type of a benchmark file."""
    if depot.values["demand"] or depot.values.get("service"):
        errors.add(depot.place, "the depot has a demand or a service time; set both to 0")
    vehicle = {"id": "vehicle", "count": count, "capacity": capacity, "start": depot.id}
    return vehicle | depot.timing()


def customer_numbers(depot: Node, customers: Sequence[Node]) -> dict[int, int]:
    """Return by node the numbers that `.sol` files use: 0 for the depot, and customers from 1."""
    return {node.id: number for number, node in enumerate((depot, *customers))}


def delivery_alone(customer: Node, errors: ValidationErrors) -> Data:
    """Return the request of a customer who is supplied from the depot."""
    if customer.values["demand"] < 0:
        errors.add(customer.place, "the demand must be 0 or more; state pickups in JSON")
    return {"id": customer.id, "amount": customer.values["demand"], "delivery": customer.stop()}


def check_balance(pickups: Sequence[Node], delivery: Node, errors: ValidationErrors) -> None:
    """Note a delivery that doesn't unload exactly what its pickups load."""
    loaded = sum(pickup.values["demand"] for pickup in pickups)
    if not math.isclose(loaded, -delivery.values["demand"]):
        errors.add(
            delivery.place,
            f"the demand is {figure(delivery.values['demand'])}, but {figure(loaded)} was picked "
            f"up for it; write {figure(-loaded)}",
        )


def request(pickup: Node, delivery: Node, errors: ValidationErrors) -> Data:
    """Return the request between two nodes."""
    check_balance([pickup], delivery, errors)
    return {
        "id": pickup.id,
        "amount": pickup.values["demand"],
        "pickup": pickup.stop(),
        "delivery": delivery.stop(),
    }


def find_depot(nodes: Sequence[Node]) -> Node:
    """Return the first node that names no partner."""
    for node in nodes:
        if not node.values["pickup"] and not node.values["delivery"]:
            return node
    raise InputError("there is no depot; add a node with 0 for both pickup and delivery")


def linked_requests(nodes: Sequence[Node], errors: ValidationErrors) -> tuple[Node, list[Data]]:
    """Return the depot and the requests of nodes that name their partners in two columns."""
    index, depot = by_id(nodes), find_depot(nodes)
    requests = []
    for node in nodes:
        if node is depot:
            continue
        pickup, delivery = int(node.values["pickup"]), int(node.values["delivery"])
        partner = index.get(pickup or delivery)
        if bool(pickup) == bool(delivery):
            errors.add(node.place, "exactly one of pickup and delivery must name the partner")
        elif partner is None:
            problem = f"its partner, node {pickup or delivery}, is missing; is the file cut short?"
            errors.add(node.place, problem)
        elif partner.values["delivery" if pickup else "pickup"] != node.id:
            problem = f"its partner on {partner.place} doesn't name node {node.id}; make them agree"
            errors.add(node.place, problem)
        elif delivery:
            requests.append(request(node, partner, errors))
    return depot, requests
