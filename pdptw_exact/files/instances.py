"""Reading an instance, in whichever format its content shows, and writing it as JSON."""

from numbers import Integral
from pathlib import Path

from pdptw_exact.files import li_lim, lkh, naccache, ropke_cordeau, sartori_buriol, solomon, vrplib
from pdptw_exact.files.json_text import dump_json, load_json, looks_like_json
from pdptw_exact.files.node_table import Data, split_lines
from pdptw_exact.files.rounding import NOT_APPLICABLE, Rounding, check_rounding, with_legs
from pdptw_exact.files.sheets import delimited, workbook
from pdptw_exact.files.sheets.assembly import assemble, find_orders
from pdptw_exact.files.sheets.flags import Figures, Flags
from pdptw_exact.files.sheets.grid import CellGrid, SheetRow
from pdptw_exact.files.text import FilePath, decode, read_bytes
from pdptw_exact.files.vroom import instance_from_json
from pdptw_exact.files.writing import write_whole
from pdptw_exact.model.errors import InputError
from pdptw_exact.model.instance import Instance
from pdptw_exact.model.validation import ValidationErrors, naming, show

_BENCHMARKS = (lkh, vrplib, sartori_buriol, solomon, li_lim, ropke_cordeau, naccache)
_HEADER = (
    "a header such as id, amount, lat, lon or id, amount, pickup_lat, pickup_lon, delivery_lat, "
    "delivery_lon"
)


def read(
    path: FilePath,
    *,
    vehicles: int | None = None,
    ignore_capacity: bool = False,
    rounding: Rounding | None = None,
    fleet: FilePath | None = None,
    capacity: Figures | None = None,
    depot: Figures | None = None,
    distance_matrix: FilePath | None = None,
    time_matrix: FilePath | None = None,
) -> Instance:
    """Read an instance file.

    `vehicles` replaces the size of a fleet of one type. `ignore_capacity` makes every vehicle's
    capacity unlimited. `rounding` replaces a benchmark file's rule for the length of a leg.
    The other keywords are for orders in a spreadsheet, whose vehicles come from the file `fleet`,
    or from `vehicles`, `capacity` and `depot`: see docs/spreadsheets.md.
    """
    if vehicles is not None and (
        isinstance(vehicles, bool) or not isinstance(vehicles, Integral) or vehicles < 0
    ):
        raise InputError(f"vehicles must be a whole number, 0 or more, not {show(vehicles)}")
    check_rounding(rounding)
    flags = Flags(fleet, capacity, depot, distance_matrix, time_matrix)
    with naming(path):
        content = _content(path, rounding)
        if isinstance(content, Instance) and flags.given():
            raise InputError(
                f"is a whole instance, not orders in a spreadsheet; drop {', '.join(flags.given())}"
            )
    found = content if isinstance(content, Instance) else assemble(path, content, flags, vehicles)
    with naming(path):
        instance = found if isinstance(found, Instance) else _named(found, path)
        if vehicles is None and not ignore_capacity:
            return instance
        return _overridden(instance, vehicles, ignore_capacity)


def write_instance(instance: Instance, path: FilePath) -> None:
    """Write an instance as JSON, whole or not at all."""
    with naming(path):
        if Path(path).suffix.lower() != ".json":
            raise InputError("an instance is written as JSON; end the name in .json")
        write_whole(path, dump_json(instance.to_dict()).encode())


def _content(path: FilePath, rounding: Rounding | None) -> Instance | tuple[CellGrid, SheetRow]:
    """Return the instance, or the sheet and the header of orders that still need a fleet."""
    raw = read_bytes(path)
    if workbook.is_workbook(raw):
        _refuse_rounding(rounding, "a workbook")
        if orders := find_orders(workbook.grids(raw)):
            return orders
        raise InputError(f"has no sheet of orders; put {_HEADER} above them")
    text = decode(raw)
    del raw  # A matrix may take hundreds of megabytes.
    if looks_like_json(text):
        _refuse_rounding(rounding, "JSON")
        return load_json(text, instance_from_json)
    if orders := find_orders(delimited.grids(text)):
        _refuse_rounding(rounding, "a sheet of orders")
        return orders
    return _named(with_legs(_benchmark(text), rounding), path)


def _refuse_rounding(rounding: Rounding | None, kind: str) -> None:
    if rounding is not None:
        raise InputError(f"is {kind}, and {NOT_APPLICABLE}; drop --rounding")


def _named(data: Data, path: FilePath) -> Instance:
    name = data.get("name") or Path(path).stem.encode(errors="replace").decode()
    return Instance.from_dict(data | {"name": name})


def _benchmark(text: str) -> Data:
    lines = split_lines(text)
    for module in _BENCHMARKS:
        if module.recognises(lines):
            errors = ValidationErrors()
            data: Data = module.parse(lines, errors)
            errors.raise_any()
            return data
    raise InputError(
        f"the format isn't recognised from its first line, {show(' '.join(lines[0].words))}; "
        "give JSON, ours or VROOM's, a benchmark file of Li & Lim, Sartori & Buriol, "
        "Ropke & Cordeau, Cordeau, Naccache, Solomon, LKH-3 or VRPLIB, "
        f"or orders under {_HEADER}"
    )


def _overridden(instance: Instance, count: int | None, ignore_capacity: bool) -> Instance:
    changes: Data = {}
    if count is not None:
        if len(instance.vehicles) > 1:
            raise InputError(
                f"one number of vehicles can't size {len(instance.vehicles)} vehicle types; "
                'set each "count" in the file'
            )
        changes["count"] = count
    if ignore_capacity:
        if any(location.max_vehicle_capacity is not None for location in instance.locations):
            raise InputError(
                'capacity can\'t be ignored while locations have a "max_vehicle_capacity", which '
                "would shut every vehicle out; remove those limits or keep the capacities"
            )
        changes["capacity"] = None
    return instance.replace(vehicles=[vehicle.replace(**changes) for vehicle in instance.vehicles])
