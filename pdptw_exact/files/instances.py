"""Reading an instance, in whichever format its content shows."""

from numbers import Integral
from pathlib import Path

from pdptw_exact.files import li_lim, lkh, naccache, ropke_cordeau, sartori_buriol
from pdptw_exact.files.json_text import load_json, looks_like_json
from pdptw_exact.files.node_table import Data, split_lines
from pdptw_exact.files.text import FilePath, read_text
from pdptw_exact.model.errors import InputError
from pdptw_exact.model.faults import Faults, naming, show
from pdptw_exact.model.instance import Instance

_BENCHMARKS = (lkh, sartori_buriol, li_lim, ropke_cordeau, naccache)


def read(path: FilePath, *, vehicles: int | None = None, ignore_capacity: bool = False) -> Instance:
    """Read an instance file.

    `vehicles` replaces the size of a fleet of one type. `ignore_capacity` makes every vehicle's
    capacity unlimited.
    """
    if vehicles is not None and (
        isinstance(vehicles, bool) or not isinstance(vehicles, Integral) or vehicles < 0
    ):
        raise InputError(f"vehicles must be a whole number, 0 or more, not {show(vehicles)}")
    with naming(path):
        text = read_text(path)
        if looks_like_json(text):
            instance = load_json(text, Instance.from_dict)
        else:
            data = _benchmark(text)
            name = data.get("name") or Path(path).stem.encode(errors="replace").decode()
            instance = Instance.from_dict(data | {"name": name})
        if vehicles is None and not ignore_capacity:
            return instance
        return _overridden(instance, vehicles, ignore_capacity)


def _benchmark(text: str) -> Data:
    lines = split_lines(text)
    for module in _BENCHMARKS:
        if module.recognises(lines):
            faults = Faults()
            data: Data = module.parse(lines, faults)
            faults.raise_any()
            return data
    raise InputError(
        f"the format isn't recognised from its first line, {show(' '.join(lines[0].words))}; "
        "give JSON, or a benchmark file of Li & Lim, Sartori & Buriol, Ropke & Cordeau, Naccache "
        "or LKH-3"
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
