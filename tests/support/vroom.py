"""VROOM's input, by hand and at random, and ways to pass it through the readers."""

import json
import random

import pdptw_exact as pdptw

MATRIX = [[0, 10, 25], [12, 0, 20], [30, 22, 0]]
VAN = {"id": 1, "start_index": 0, "end_index": 0}
JOB = {"id": 1, "location_index": 1}
SHIPMENT = {"pickup": {"id": 7, "location_index": 1}, "delivery": {"id": 7, "location_index": 2}}


def day(*jobs, van=None, tables=None, **top) -> dict:
    """Return an input with one van. Jobs are given by how they differ from `JOB`."""
    return {
        "vehicles": [VAN | (van or {})],
        "jobs": [JOB | {"id": number} | job for number, job in enumerate(jobs or [{}], 1)],
        "matrices": {"car": {"durations": MATRIX} | (tables or {})},
    } | top


def route(text: str, vehicle: int = 1) -> dict:
    """Return an answer with one route and no times, from "job 1, pickup 7"."""
    steps = [{"type": kind, "id": int(n)} for kind, n in map(str.split, text.split(", "))]
    return {"routes": [{"vehicle": vehicle, "steps": steps}]}


FULL_DAY = {
    "vehicles": [
        VAN
        | {"description": "Åsa", "capacity": [4], "skills": [1], "time_window": [0, 1000]}
        | {"breaks": [{"id": 5, "service": 9, "time_windows": [[115, 115]], "description": "tea"}]}
        | {"costs": {"fixed": 100, "per_km": 50}, "max_tasks": 9, "max_travel_time": 900}
        | {"steps": [{"type": "start"}, {"type": "job", "id": 1}]},
        {"id": 2, "end_index": 2, "capacity": [1], "speed_factor": 1.5, "max_distance": 5000},
    ],
    "jobs": [
        {"id": 1, "location_index": 2, "location": [7.4, 43.7], "delivery": [1], "pickup": [2]},
        {"id": 2, "location_index": 1, "skills": [2], "description": "=1+1"},
    ],
    "shipments": [
        {
            "amount": [3],
            "priority": 5,
            "pickup": SHIPMENT["pickup"] | {"setup": 7, "service": 2, "time_windows": [[100, 100]]},
            "delivery": SHIPMENT["delivery"]
            | {"service": 4, "time_windows": [[0, 50], [150, 200]]},
        }
    ],
    "matrices": {"car": {"durations": MATRIX, "distances": [[10 * n for n in r] for r in MATRIX]}},
}
ON_THE_GLOBE = {
    "vehicles": [{"id": 1, "start": [7.0, 43.0]}],
    "jobs": [{"id": 1, "location": [7.0, 43.1]}, {"id": 2, "location": [7.0, 43.1], "setup": 60}],
}


class Files:
    """Passes data through files in a folder."""

    def __init__(self, folder):
        self.input, self.answer = folder / "input.json", folder / "answer.json"

    def read(self, data, **options) -> pdptw.Instance:
        self.input.write_text(json.dumps(data))
        return pdptw.read(self.input, **options)

    def plan(self, instance, answer) -> pdptw.Plan:
        self.answer.write_text(json.dumps(answer))
        return pdptw.read_plan(self.answer, instance)

    def check(self, data, answer) -> pdptw.Report:
        instance = self.read(data)
        return pdptw.check(instance, self.plan(instance, answer))

    def written(self, outcome, instance) -> dict:
        pdptw.write(outcome, self.answer, instance, format="vroom")
        return json.loads(self.answer.read_text())


def broken(report: pdptw.Report) -> list[str]:
    return [violation.rule for violation in report.violations if violation.rule != "unserved"]


def random_day(seed: int, size: int = 6) -> dict:
    """Return a small input with any of VROOM's keys. It has every matrix that VROOM needs."""
    rng = random.Random(seed)
    has_diagonal, has_costs = rng.random() < 0.2, rng.random() < 0.2

    def some(**makers) -> dict:
        return {key: make() for key, make in makers.items() if rng.random() < 0.4}

    def up_to(most: int):
        return lambda: rng.randint(0, most)

    def amount() -> list[int]:
        return [rng.randint(0, 3), rng.randint(0, 2)]

    def windows(first: int = 0, last: int = 2400) -> list[list[int]]:
        ends = sorted(rng.sample(range(first, last), rng.choice((2, 4))))
        return [ends[at : at + 2] for at in range(0, len(ends), 2)]

    def task(number: int) -> dict:
        extra = some(service=up_to(90), time_windows=windows, description=lambda: f"t{number}")
        setup = {} if has_diagonal else some(setup=up_to(60))
        return {"id": number, "location_index": rng.randrange(size)} | extra | setup

    def rules() -> dict:
        return some(skills=lambda: [rng.randint(1, 2)], priority=up_to(3))

    def breaks() -> list[dict]:
        timed = [
            {"id": n, "service": rng.randint(0, 80), "time_windows": windows(at, at + 700)}
            for n, at in enumerate((300, 1200))
        ]
        return rng.sample([*timed, {"id": 9, "service": 20}], rng.randint(1, 3))

    def vehicle(number: int) -> dict:
        ends = rng.choice((["start_index"], ["end_index"], *[["start_index", "end_index"]] * 2))
        rates = some(fixed=up_to(300), per_km=up_to(900), per_task_hour=up_to(4000))
        by_distance = some(max_distance=lambda: rng.randint(3000, 9000))
        return (
            {"id": number, "capacity": [rng.randint(3, 8), 6], "profile": rng.choice(profiles)}
            | {key: rng.randrange(size) for key in ends}
            | {"costs": rates | ({} if has_costs else some(per_hour=up_to(9000)))}
            | ({} if has_costs else by_distance)
            | some(
                skills=lambda: rng.sample((1, 2), rng.randint(1, 2)),
                time_window=lambda: [rng.randint(0, 200), rng.randint(2000, 3000)],
                breaks=breaks,
                speed_factor=lambda: rng.choice((0.5, 0.8, 1.37, 2, 3)),
                max_tasks=lambda: rng.randint(2, 6),
                max_travel_time=lambda: rng.randint(300, 900),
            )
        )

    def matrix(most: int) -> list[list[int]]:
        return [
            [rng.randint(1, most) if a != b or has_diagonal else 0 for b in range(size)]
            for a in range(size)
        ]

    profiles = "car", "bike"
    return {
        "vehicles": [vehicle(number) for number in range(rng.randint(1, 3))],
        "jobs": [task(n) | some(delivery=amount, pickup=amount) | rules() for n in range(4)],
        "shipments": [
            {"pickup": task(n), "delivery": task(n + 1)} | some(amount=amount) | rules()
            for n in range(2)
        ],
        "matrices": {
            name: {"durations": matrix(300), "distances": matrix(3000)}
            | ({"costs": matrix(500)} if has_costs else {})
            for name in profiles
        },
    }
