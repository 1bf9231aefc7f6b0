"""The format of Ropke and Cordeau (2009), and of Cordeau's dial-a-ride files.

The two are laid out alike. A file is a dial-a-ride instance if its maximum ride time can bind.
"""

from collections.abc import Sequence

from pdptw_exact.files.node_table import Data, Line, Node, by_id, fleet, read_rows, request
from pdptw_exact.model.errors import InputError
from pdptw_exact.model.validation import ValidationErrors, figure

FIXED_COST = 10000


def recognises(lines: Sequence[Line]) -> bool:
    """Whether the header has five entries and the depot seven."""
    return [len(line.words) for line in lines[:2]] == [5, 7]


def _pairs(nodes: Sequence[Node]) -> list[tuple[Node, Node]]:
    count = (len(nodes) - 1) // 2
    return [(nodes[1 + index], nodes[1 + count + index]) for index in range(count)]


def _in_order(nodes: list[Node]) -> list[Node]:
    """Order the nodes by their numbers if that pairs them up, and otherwise as they are listed."""
    numbered = [node for _, node in sorted(by_id(nodes).items())]
    balanced = all(
        pickup.values["demand"] == -delivery.values["demand"] >= 0
        for pickup, delivery in _pairs(numbered)
    )
    return numbered if balanced else nodes


def _longest_ride(pickup: Node, delivery: Node, day: list[float]) -> float:
    """Return the longest ride that the windows allow."""
    boards = max(pickup.values["earliest"], day[0]) + pickup.values["service"]
    return min(delivery.values["latest"], day[1]) - boards


def _check_depot_windows(depot: Node, home: Node, errors: ValidationErrors) -> None:
    """Note a latest departure or an earliest return, which could lengthen a limited route."""
    why = "which can't be combined with the header's limit on a route's duration"
    if depot.values["latest"] < home.values["latest"]:
        mend = f"raise it to {figure(home.values['latest'])}"
        errors.add(depot.place, f"the depot has a latest departure, {why}; {mend}")
    if home.values["earliest"] > depot.values["earliest"]:
        mend = f"lower it to {figure(depot.values['earliest'])}"
        errors.add(home.place, f"the depot has an earliest return, {why}; {mend}")


def parse(lines: Sequence[Line], errors: ValidationErrors) -> Data:
    """Return the instance in its JSON form."""
    top = read_rows(lines[:1], "vehicles requests duration capacity ride")[0]
    header = top.values
    nodes = _in_order(read_rows(lines[1:], "id x y service demand earliest latest"))
    pairs = _pairs(nodes)
    # Some dial-a-ride files count stops rather than requests, and don't repeat the depot.
    repeats_depot = len(nodes) % 2 == 0
    if header["requests"] not in (len(pairs), 2 * len(pairs)):
        raise InputError(
            f"{top.place}: {header['requests']} requests need {2 * header['requests'] + 2} "
            f"nodes, but {len(nodes)} follow; is the file cut short?"
        )
    depot, home = nodes[0], nodes[-1] if repeats_depot else nodes[0]
    vehicle = fleet(depot, None, header["capacity"], errors)
    day = vehicle["window"] = [depot.values["earliest"], home.values["latest"]]
    if header["duration"] < day[1] - day[0]:
        vehicle["max_duration"] = header["duration"]
    if any(home.values[axis] != depot.values[axis] for axis in "xy"):
        vehicle["end"] = home.id
    requests = [request(pickup, delivery, errors) for pickup, delivery in pairs]
    data: Data = {"locations": [node.location() for node in nodes]}
    if all(_longest_ride(*pair, day) <= header["ride"] for pair in pairs):
        vehicle["costs"] = {"fixed": FIXED_COST}
        return data | {"objective": "cost", "vehicles": [vehicle], "requests": requests}
    for name in ("vehicles", "duration", "ride"):
        if header[name] < 0:
            errors.add(top.place, f"{name} must be 0 or more, not {figure(header[name])}")
    if "max_duration" in vehicle:
        _check_depot_windows(depot, home, errors)
    return data | {
        "objective": "distance",
        "vehicles": [vehicle | {"count": header["vehicles"]}],
        "requests": [entry | {"max_ride_time": header["ride"]} for entry in requests],
    }
