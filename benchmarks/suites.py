"""Run named suites of benchmark instances. PDPTW_DATA is the folder that holds them."""

import argparse
import tempfile
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path

from checkout import add_run_flags, data_folder, results_path, run, tell

import pdptw_exact as pdptw
from pdptw_exact.model.resolved import Loading, Objective


@dataclass(frozen=True)
class Suite:
    """Files, as patterns under the data folder, and how to run them."""

    about: str
    method: str
    seconds: float
    files: tuple[str, ...]
    known: str | None = None
    objectives: tuple[Objective, ...] = ("vehicles",)
    ignore_capacity: bool = False
    threads: int = 1
    loading: Loading = "any"


def _li_lim(names: str) -> tuple[str, ...]:
    return tuple(f"li_lim/[0-9]*/{name}.txt" for name in names.split())


def _kang(*sizes: int) -> tuple[str, ...]:
    return tuple(f"company/kang_{size}_*.json" for size in sizes)


RECORDS = "li_lim/bks.csv"
LEAST_DISTANCES = "li_lim/baldacci_min_distance.csv"
_LI_LIM_100 = ("li_lim/100/*.txt",)
_MULTI_PICKUP = ("multi_pickup/instances/*.txt",)
SAMPLE = _li_lim(
    "lc1_2_3 lr1_2_6 lrc2_2_1 lr2_2_5 lc2_4_3 lr1_4_5 lrc1_4_1 lr2_4_1 "
    "lc1_10_2 lr1_10_1 lrc1_10_1 lrc2_10_1"
)
_SARTORI_100 = ("sartori_buriol/n100/*.txt",)
_DIAL_A_RIDE = ("dial_a_ride/ab/*.txt",)
_DIAL_A_RIDE_OPTIMA = "dial_a_ride/ab/optima.csv"
_LIFO_RECORDS = "li_lim/lifo_bks.csv"
_KANG_OBJECTIVES: tuple[Objective, ...] = ("cost", "distance", "duration")

SUITES = {
    "li-lim-quick-proofs": Suite(
        "eight Li & Lim files with tight windows",
        "exact",
        10,
        _li_lim("lc101 lc102 lc105 lr101 lr102 lr105 lrc101 lrc105"),
        RECORDS,
    ),
    "li-lim-100-alns": Suite("Li & Lim, 100 tasks", "alns", 5, _LI_LIM_100, RECORDS),
    "li-lim-200-alns": Suite("Li & Lim, 200 tasks", "alns", 15, ("li_lim/200/*.txt",), RECORDS),
    "li-lim-1000-alns": Suite(
        "Li & Lim, 1000 tasks, on two threads",
        "alns",
        60,
        _li_lim("l*_10_[15]"),
        RECORDS,
        threads=2,
    ),
    "li-lim-sample": Suite(
        "twelve Li & Lim files of 200 to 1000 tasks", "auto", 10, SAMPLE, RECORDS
    ),
    "sartori-buriol-100-alns": Suite(
        "Sartori & Buriol, 100 locations", "alns", 10, _SARTORI_100, "sartori_buriol/bks.csv"
    ),
    "sartori-buriol-400-alns": Suite(
        "Sartori & Buriol, 400 locations",
        "alns",
        20,
        ("sartori_buriol/n400/*.txt",),
        "sartori_buriol/bks.csv",
    ),
    "li-lim-100-exact": Suite("Li & Lim, 100 tasks", "exact", 120, _LI_LIM_100, RECORDS),
    "li-lim-200-distance": Suite(
        "Li & Lim, 200 tasks, short horizon",
        "exact",
        120,
        _li_lim("lc1_2_* lr1_2_* lrc1_2_*"),
        LEAST_DISTANCES,
        ("distance",),
    ),
    "li-lim-1000-distance": Suite(
        "three Li & Lim files of 1000 tasks",
        "exact",
        120,
        _li_lim("lc1_10_1 lc1_10_5 lr1_10_1"),
        LEAST_DISTANCES,
        ("distance",),
    ),
    "li-lim-bounds": Suite(
        "twelve Li & Lim files of 200 to 1000 tasks",
        "bound",
        30,
        SAMPLE,
        RECORDS,
    ),
    "kang-10-20": Suite(
        "mixed fleets, 10 to 20 requests",
        "exact",
        5,
        _kang(10, 15, 20),
        "company/optima.csv",
        _KANG_OBJECTIVES,
    ),
    "kang-40": Suite("mixed fleets, 40 requests", "exact", 120, _kang(40), None, _KANG_OBJECTIVES),
    "kang-80": Suite("mixed fleets, 80 requests", "exact", 120, _kang(80), None, _KANG_OBJECTIVES),
    "multi-pickup-alns": Suite(
        "Naccache et al., capacity ignored",
        "alns",
        5,
        _MULTI_PICKUP,
        "multi_pickup/bks.csv",
        ("distance",),
        ignore_capacity=True,
    ),
    "multi-pickup-exact": Suite(
        "Naccache et al., capacity ignored",
        "exact",
        60,
        _MULTI_PICKUP,
        "multi_pickup/bks.csv",
        ("distance",),
        ignore_capacity=True,
    ),
    "ropke-cordeau": Suite(
        "Ropke & Cordeau",
        "exact",
        120,
        ("ropke_cordeau/*.txt",),
        "ropke_cordeau/cutoffs.csv",
        ("cost",),
    ),
    "sartori-buriol-100": Suite(
        "Sartori & Buriol, 100 locations",
        "exact",
        120,
        _SARTORI_100,
        "sartori_buriol/bks.csv",
    ),
    "dial-a-ride-ab-exact": Suite(
        "Cordeau's sets a and b", "exact", 60, _DIAL_A_RIDE, _DIAL_A_RIDE_OPTIMA, ("distance",)
    ),
    "dial-a-ride-ab-alns": Suite(
        "Cordeau's sets a and b", "alns", 10, _DIAL_A_RIDE, _DIAL_A_RIDE_OPTIMA, ("distance",)
    ),
    "dial-a-ride-pr-alns": Suite(
        "Cordeau & Laporte",
        "alns",
        10,
        ("dial_a_ride/pr/pr*",),
        "dial_a_ride/pr/bks.csv",
        ("distance",),
    ),
    "lifo-100-alns": Suite(
        "Li & Lim, 100 tasks, LIFO", "alns", 10, _LI_LIM_100, _LIFO_RECORDS, loading="lifo"
    ),
    "lifo-100-exact": Suite(
        "Li & Lim, 100 tasks, LIFO", "exact", 120, _LI_LIM_100, _LIFO_RECORDS, loading="lifo"
    ),
}


def suite_files(suite: Suite, only: list[str]) -> list[Path]:
    """Return those files of a suite that are named like one of `only`, or all."""
    data, files = data_folder(), []
    for pattern in suite.files:
        if not (found := sorted(data.glob(pattern))):
            raise pdptw.InputError(f"{data}: has no {pattern}; check PDPTW_DATA")
        files += found
    return [file for file in files if any(fnmatchcase(file.stem, glob) for glob in only or ["*"])]


def with_loading(files: list[Path], loading: Loading, folder: Path) -> list[Path]:
    """Return the instances under a rule of loading. Those that change are written to `folder`.

    Their fleets are unlimited, as a record may need more vehicles than the file's header has.
    """
    if loading == "any":
        return files
    copies = [folder / f"{file.stem}.json" for file in files]
    for file, copy in zip(files, copies, strict=True):
        instance = pdptw.read(file)
        vehicles = [vehicle.replace(loading=loading, count=None) for vehicle in instance.vehicles]
        pdptw.write_instance(instance.replace(vehicles=vehicles), copy)
    return copies


def _run_suite(name: str, files: list[Path], arguments: argparse.Namespace) -> bool:
    """Run a suite under each of its objectives; return whether all went well."""
    suite, without = SUITES[name], sorted(set(arguments.without))
    seconds = suite.seconds if arguments.seconds is None else arguments.seconds
    threads, all_is_well = arguments.threads or suite.threads, True
    for objective in suite.objectives:
        out = results_path(
            arguments,
            name,
            objective,
            f"{seconds:g}s",
            f"{threads}-threads",
            *(f"no-{one}" for one in without),
        )
        tell(f"{name}, {objective}")
        benchmark = pdptw.bench(
            files,
            known=data_folder() / suite.known if suite.known else None,
            method=None if suite.method == "bound" else suite.method,
            bound=suite.method == "bound",
            objective=objective,
            time_limit=seconds,
            threads=threads,
            without=without,
            ignore_capacity=suite.ignore_capacity,
            processes=arguments.processes,
            out=out,
            progress=tell,
        )
        print(f"{name}, {objective}, {seconds:g} s each: {out}\n{benchmark}\n", flush=True)
        if benchmark.interrupted:
            raise KeyboardInterrupt
        all_is_well &= benchmark.all_is_well
    return all_is_well


def commas(text: str) -> list[str]:
    """Split the value of a flag."""
    return text.split(",")


def main() -> int:
    """Run the suites named on the command line."""
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help="the suites to run")
    add("--list", action="store_true", help="describe the suites")
    add("--seconds", type=float, metavar="S", help="for each instance (default: the suite's)")
    add("--threads", type=int, metavar="N", help="for each instance (default: the suite's)")
    add("--only", type=commas, action="extend", default=[], metavar="GLOB,...", help="instances")
    add("--without", type=commas, action="extend", default=[], metavar="A,B", help="techniques")
    add_run_flags(parser)
    arguments = parser.parse_args()
    if arguments.list:
        for name, suite in SUITES.items():
            how = f"{suite.method:<6}{suite.seconds:>4g} s  {', '.join(suite.objectives):<26}"
            print(f"{name:<25}{how}{suite.about}")
        return 0
    if not arguments.names or not set(arguments.names) <= set(SUITES):
        parser.error(f"name one or more of {', '.join(SUITES)}")
    chosen = {name: suite_files(SUITES[name], arguments.only) for name in arguments.names}
    for name, files in chosen.items():
        if not files:
            parser.error(f"--only leaves nothing of {name}; widen it, or leave that suite out")
    stems = [file.stem for files in chosen.values() for file in files]
    for glob in arguments.only:
        if not any(fnmatchcase(stem, glob) for stem in stems):
            parser.error(f"no instance of these suites is named like {glob!r}; leave it out")
    verdicts = []
    for name, files in chosen.items():
        with tempfile.TemporaryDirectory() as folder:
            instances = with_loading(files, SUITES[name].loading, Path(folder))
            verdicts.append(_run_suite(name, instances, arguments))
    return 0 if all(verdicts) else 1


if __name__ == "__main__":
    run(main)
