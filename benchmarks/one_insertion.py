"""Print the median milliseconds to put one request back into a plan, with the default settings.

`startup.py` runs this on each checkout, so it imports whichever package is on Python's path.
"""

import argparse
import random
import statistics
import time

import pdptw_exact as pdptw

_REQUESTS = 25


def _without(plan: pdptw.Plan, request: object) -> pdptw.Plan:
    routes = []
    for route in plan.routes:
        stops = [
            {"request": s.request, "kind": s.kind} for s in route.stops if s.request != request
        ]
        routes += [{"vehicle": route.vehicle, "stops": stops}] if stops else []
    return pdptw.Plan.from_dict({"routes": routes})


def main() -> None:
    """Time some requests. Each has a new instance and plan, as it would on a running day."""
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("instance")
    parser.add_argument("plan")
    arguments = parser.parse_args()
    day = pdptw.read(arguments.instance)
    whole = pdptw.check(day, pdptw.read_plan(arguments.plan, day)).plan
    seconds = []
    for request in random.Random(0).sample(day.requests, _REQUESTS):
        instance, plan = day.replace(), pdptw.check(day, _without(whole, request.id)).plan
        began = time.perf_counter()
        result = pdptw.insert(instance, plan)
        seconds.append(time.perf_counter() - began)
        if result.unserved:
            parser.exit(1, f"error: the request {request.id} was not put back\n")
    # The first call loads the compiled code.
    print(1000 * statistics.median(seconds[1:]))


if __name__ == "__main__":
    main()
