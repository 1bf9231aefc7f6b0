"""The frame of `insert` and of `solve` with `now`: a given plan, of which some parts must stay."""

import functools
import math
import numbers
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pdptw_exact.heuristics.settings import Settings
from pdptw_exact.heuristics.walker import Walker
from pdptw_exact.model.budget import Budget
from pdptw_exact.model.checker import Report
from pdptw_exact.model.checker.audit import Audit
from pdptw_exact.model.checker.reading import read_routes
from pdptw_exact.model.checker.whole_plan import sum_up
from pdptw_exact.model.clock import Time, parse
from pdptw_exact.model.conversion import plan_from_tours
from pdptw_exact.model.errors import InputError
from pdptw_exact.model.instance import Instance
from pdptw_exact.model.kernels.build import build_problem
from pdptw_exact.model.kernels.pinning import Pinned, Promise
from pdptw_exact.model.kernels.problem import Problem, Route
from pdptw_exact.model.kernels.routes import Evaluator, from_tours, to_tours
from pdptw_exact.model.plan import Plan
from pdptw_exact.model.plan import Route as Written
from pdptw_exact.model.result import Inserted, Unserved
from pdptw_exact.solving.frames import (
    Frame,
    accept_plan,
    broken_rules,
    fail_if_broken,
    refuse_if_broken,
)
from pdptw_exact.solving.reasons import explain_unserved

_TIE = 1e-9


def _read_time(instance: Instance, name: str, time: Time | None, absent: float) -> float:
    if time is None:
        return absent
    if isinstance(time, bool) or not isinstance(time, str | numbers.Real):
        raise InputError(f'{name} is {time!r}; give a number, or a time such as "08:30"')
    try:
        number = instance.clock.read(time)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    if not math.isfinite(number):
        raise InputError(f"{name} is {time!r}; give a finite time, or leave it out")
    return number


class RunningDay(Frame):
    """The past stays. With `keeps_order`, so do every planned stop's vehicle and order."""

    def __init__(
        self,
        instance: Instance,
        plan: Plan,
        *,
        keeps_order: bool,
        now: Time | None,
        max_delay: Time | None = None,
    ) -> None:
        super().__init__(instance)
        self._keeps_order = keeps_order
        self._now = _read_time(instance, "now", now, -math.inf)
        self._max_delay = _read_time(instance, "the greatest delay", max_delay, math.inf)
        if self._max_delay < 0 or (isinstance(max_delay, str) and parse(max_delay).moment):
            raise InputError(
                f"the greatest delay is {max_delay!r}; give a length of time, 0 or more"
            )
        self._audits = read_routes(instance, plan)
        report = sum_up(instance, plan, self._audits)
        if broken_rules(report) and now is None and max_delay is None:
            report = accept_plan(instance, plan, keep_times=False)
            self._audits = read_routes(instance, report.plan)
        refuse_if_broken(report)
        self._plan = report.plan

    @functools.cached_property
    def _promises(self) -> tuple[Problem, dict[Route, tuple[Audit, Promise]]]:
        resolved, audits = self.instance.resolved, self._audits.values()
        ends = [audit.course.zero + audit.moments[-1].arrival for audit in audits]
        problem = build_problem(resolved, lasting_until=max([self._now, *ends]))
        promises = {}
        for audit, route in zip(
            audits, from_tours(resolved, problem, [a.tour for a in audits]), strict=True
        ):
            zero, first = audit.course.zero - problem.origin, audit.stints[0].departure
            starts = [zero + time for time in (first, *(m.start for m in audit.moments))]
            leaves = [zero + time for time in (first, *(m.departure for m in audit.moments))]
            promises[route] = audit, Promise(route, starts, leaves)
        return problem, promises

    def _pin(self, max_delay: float) -> Pinned:
        problem, promises = self._promises
        given = [promise for _, promise in promises.values()]
        now = self._now - problem.origin
        return Pinned(problem, given, keeps_order=self._keeps_order, now=now, max_delay=max_delay)

    @functools.cached_property
    def _pinned(self) -> Pinned:
        return self._pin(self._max_delay)

    @functools.cached_property
    def problem(self) -> Problem:
        """The problem that the engines solve."""
        return self._pinned.problem

    def first_routes(self) -> list[Route]:
        """Return the given plan's routes."""
        evaluator = Evaluator(self.problem)
        for route in self._pinned.routes:
            if (audit := self._audit_of(route)) and evaluator.cost(route) == math.inf:
                raise InputError(
                    f"routes[{audit.number}] only just keeps its limits, and no schedule was "
                    "found for going on with it; widen its windows or limits a little"
                )
        return self._pinned.routes

    def _audit_of(self, route: Route) -> Audit | None:
        """Return the given route that a route goes on with."""
        number = self._pinned.promise_of(route)
        return None if number is None else self._promises[1][self._pinned.promises[number].route][0]

    def _in_order(self, routes: Sequence[Route]) -> dict[int, Route]:
        """Return routes by their place in the plan. An insertion keeps the given places."""
        audits = {route: self._audit_of(route) for route in routes}
        given = {audit.number: route for route, audit in audits.items() if audit}
        new = [route for route in routes if not audits[route]]
        if self._keeps_order:
            return given | dict(enumerate(new, len(self._plan.routes)))
        return dict(enumerate([given[number] for number in sorted(given)] + new))

    def checked(self, routes: Sequence[Route]) -> Report:
        """Return the checker's report. A route that is as it was is not driven again."""
        evaluator, known = Evaluator(self.problem), {}
        written = dict(enumerate(self._plan.routes)) if self._keeps_order else {}
        for number, route in self._in_order(routes).items():
            audit = self._audit_of(route)
            if (
                audit
                and audit.number == number
                and len(route) == len(audit.tour.calls) + 2
                and self._keeps_order
            ):
                cost = self.problem.cost_unit * evaluator.cost(route)
                if audit.course.cost(audit.stints) <= cost * (1 + _TIE) + _TIE:
                    known[number] = audit
                    continue
            written[number] = self._write(route, audit, evaluator)
        plan = self._plan.replace(routes=[written[number] for number in sorted(written)])
        return fail_if_broken(sum_up(self.instance, plan, read_routes(self.instance, plan, known)))

    def _write(self, route: Route, audit: Audit | None, evaluator: Evaluator) -> Written:
        """Write a route out, with the unit, the past departures and the notes of the given one."""
        outward = self._pinned.outward(route)
        tour = to_tours(self.instance.resolved, self._pinned.original, [outward])[0]
        evaluator.cost(route)
        tour = replace(tour, departures=evaluator.departures())
        new = plan_from_tours(self.instance, [tour]).routes[0]
        old = self._plan.routes[audit.number] if audit else None
        stops = [
            stop.replace(meta=self._notes.get((stop.request, stop.kind, stop.index)))
            for stop in new.stops
        ]
        if old is None:
            return new.replace(unit=None, stops=stops)
        lead = int(self.problem.pins.lead[evaluator.vehicle(route)])
        # All but the last stop under way have been left, so they stay to the letter.
        stops[: max(0, lead - 2)] = old.stops[: max(0, lead - 2)]
        departure = old.departure if lead else new.departure
        return new.replace(unit=old.unit, meta=old.meta, departure=departure, stops=stops)

    @functools.cached_property
    def _notes(self) -> dict[tuple[object, ...], object]:
        stops = (
            stop for route in self._plan.routes for stop in route.stops if stop.meta is not None
        )
        return {(s.request, s.kind, s.index): s.meta for s in stops if s.kind != "handover"}

    def unserved(self, routes: Sequence[Route], budget: Budget) -> list[Unserved]:
        """Return the requests left out. They are tried alone on vehicles that leave from now on."""
        original, resolved = self._pinned.original, self.instance.resolved
        if (
            sum(map(len, routes)) - 2 * len(routes) == len(original.requests.first_node) - 1
            and not original.fleet.has_shifts.any()
        ):
            return []
        opens = self.problem.nodes.opens[: len(original.nodes.opens)]
        later = original.replace(nodes=original.nodes.replace(opens=opens))
        entries = explain_unserved(resolved, later, map(self._pinned.outward, routes), budget)
        delayed = self._held_back_by_promises(routes) if entries else set()
        for number, entry in enumerate(entries):
            if entry.request in delayed:
                detail = f"Each place for it delays a planned stop by over {self._max_delay:g}."
                entries[number] = Unserved(entry.request, "max_delay", detail)
            elif entry.reason == "time_window" and self._now > -math.inf:
                detail = f"{entry.detail} That is on leaving now, and no route under way had room."
                entries[number] = replace(entry, detail=detail)
        return entries

    def _held_back_by_promises(self, routes: Sequence[Route]) -> set[object]:
        """Return the ids of the requests that have a place without the limit on delay, only."""
        if self._max_delay == math.inf:
            return set()
        strict, lenient = (
            Walker(p, Settings(), 0).placeable(routes)
            for p in (self.problem, self._pin(math.inf).problem)
        )
        return {
            self.instance.resolved.jobs[request].id for request in np.setdiff1d(lenient, strict)
        }

    def inserted(self, routes: Sequence[Route], report: Report) -> list[Inserted]:
        """Return the new requests, each with what it adds to its route after those before it."""
        evaluator, found = Evaluator(self.problem), {}
        for number, route in self._in_order(routes).items() if self._keeps_order else ():
            written, rest, cost = report.plan.routes[number], route, math.inf
            new = [r for r in evaluator.requests(route) if not self.problem.pins.is_fixed[r]]
            for request in sorted(new, reverse=True):
                cost, rest = (
                    evaluator.cost(rest) if rest is route else cost,
                    evaluator.without(rest, request),
                )
                less = evaluator.cost(rest) if evaluator.requests(rest) else 0.0
                if request == min(new) and (audit := self._audit_of(route)):
                    less = audit.course.cost(audit.stints) / self.problem.cost_unit
                # A route may need this request in order to be feasible. An earlier one then pays.
                less = less if less < math.inf else cost
                name, added = (
                    self.instance.resolved.jobs[request].id,
                    self.problem.cost_unit * (cost - less),
                )
                found[request], cost = (
                    Inserted(name, written.vehicle, written.unit or 0, number, added),
                    less,
                )
        return [found[request] for request in sorted(found)]
