"""Random instances after the papers' descriptions. A file for each paper."""

from pdptw_exact.generating import kang
from pdptw_exact.model.faults import Faults
from pdptw_exact.model.instance import Instance


def generate(kind: str, *, seed: int = 0, requests: int = 20) -> Instance:
    """Make a random instance. The same arguments give the same one on any machine."""
    faults = Faults()
    if kind != "kang":
        faults.unknown("", "kind", kind, ["kang"])
    faults.raise_any()
    return Instance.from_dict(kang.build(seed, requests=requests))
