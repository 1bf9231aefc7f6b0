"""Reading a route's past from the times that it states, which may be few, or partly out of date.

A time up to now is a fact, unless it lies before an earlier one. A time that is left out follows
from those before it. Of the times after now, only those of the stop being driven to count.
"""

import copy
from collections.abc import Sequence
from dataclasses import replace
from math import inf
from typing import NamedTuple

from pdptw_exact.checker.leg import leg_between
from pdptw_exact.checker.route_check import RouteCheck
from pdptw_exact.checker.running.past import (
    Deviation,
    Past,
    Stay,
    breaks_after_departure,
    unfinished_requests,
)
from pdptw_exact.checker.timeline import TakenBreak, rounding, setup_made
from pdptw_exact.checker.timing.breaks import first_open
from pdptw_exact.model.clock import Clock
from pdptw_exact.model.indexed import IndexedVisit
from pdptw_exact.model.plan import Route
from pdptw_exact.model.resolved import TOLERANCE, ResolvedBreak

_MOST_OFFSETS = 8
"""A time is recognised as left over from before any of the last so many deviations."""


class _Times(NamedTuple):
    """What a stop states."""

    arrival: float | None = None
    start: float | None = None
    departure: float | None = None


class _Target(NamedTuple):
    """Where a leg leads, and the window and the length of the stay there."""

    location: int | None
    opens: float = -inf
    closes: float = inf
    stay: float = 0.0
    # Whether a ride begins there, for the sake of which the vehicle may wait on purpose.
    may_wait: bool = False


class _Reached(NamedTuple):
    """When a stop is reached and begun, and what the instance alone gives for those times."""

    arrival: float
    start: float
    usual_arrival: float
    usual_start: float
    has_begun: bool
    is_stated: bool
    # Whether a stated time was passed over, as it lies before an earlier one.
    is_stale: bool


class Reading(NamedTuple):
    """A route's past, if it has left, and the positions of the cancelled stops that it has made."""

    past: Past | None
    made: frozenset[int]


def read_past(
    clock: Clock,
    checked: RouteCheck,
    route: Route,
    positions: Sequence[int],
    now: float,
    *,
    is_withdrawn: bool = False,
    wait_until: float | None = None,
) -> Reading:
    """Follow a route up to now. `checked` lacks its cancelled stops, and `positions` has the rest.

    A vehicle that `is_withdrawn` does not go on to the stop that it is driving to. With
    `wait_until`, that stop begins as soon after then as it can, whatever wait or break is planned.
    """
    reader = _Reader(clock, checked, route, positions, now, wait_until)
    return reader.read(is_withdrawn=is_withdrawn)


class _Reader:
    """Its attributes are never changed in place, so a shallow copy keeps a state to go back to."""

    def __init__(
        self,
        clock: Clock,
        checked: RouteCheck,
        route: Route,
        positions: Sequence[int],
        now: float,
        wait_until: float | None,
    ) -> None:
        self._checked, self._route, self._now = checked, route, now
        self._wait_until, self._follows_plan = wait_until, wait_until is None
        self._vehicle, self._numbers = checked.vehicle, {p: n for n, p in enumerate(positions)}
        self._margin = rounding(now)
        stated = [(s.arrival, s.start, s.departure) for s in route.stops]
        # By position, with the route's end last.
        self._times = [
            _Times(*(None if time is None else clock.read(time) for time in times))
            for times in (*stated, (route.return_, None, None))
        ]
        # The latest of the stated times so far, and the first stop that went back before it.
        self._floor = -inf
        self._stale_stop: int | None = None
        if route.departure is None:
            scheduled = checked.schedules[0].departure + checked.zero
            self._departure = min(scheduled, self._next_fact(0))
        else:
            self._departure = self._floor = clock.read(route.departure)
        self._here, self._left = checked.vehicle.start, self._departure
        self._to_take = breaks_after_departure(checked.timeline.breaks, self._departure)
        # By how much times would be later if the plan still had them from before a deviation.
        self._offsets: tuple[float, ...] = ()
        # Whether every drive and every stay so far has taken its usual time.
        self._keeps_pace = True
        self._visits: tuple[IndexedVisit | None, ...] = ()
        self._stays: tuple[Stay, ...] = ()
        self._breaks: tuple[TakenBreak, ...] = ()
        self._deviations: tuple[Deviation, ...] = ()
        self._made: frozenset[int] = frozenset()

    def read(self, *, is_withdrawn: bool) -> Reading:
        if self._is_ahead(self._departure):
            return Reading(None, self._made)
        stops = self._route.stops
        # The breaks and the cancelled stops since the last stop of the instance.
        listed: list[int] = []
        cancelled: list[int] = []
        for position in range(len(stops) + 1):
            if position < len(stops) and position not in self._numbers:
                (listed if stops[position].kind == "break" else cancelled).append(position)
                continue
            made = [stop for stop in cancelled if self._was_made(stop)]
            self._made |= frozenset(made)
            before = copy.copy(self)
            is_cut_off = not made and any(self._is_ahead(*self._times[p][:2]) for p in cancelled)
            if not is_cut_off and self._go_to(position, listed, is_detour=bool(cancelled)):
                self._made |= frozenset(cancelled)
                listed, cancelled = [], []
                continue
            if not (made or before._left < self._now - TOLERANCE):
                return before._reading()
            turns_away = is_withdrawn
            if position == len(stops):
                turns_away = bool(unfinished_requests(self._checked.resolved, self._visits))
            if turns_away or (cancelled and not made):
                return before._diverted(listed)
            break
        return self._reading()

    def _reading(self) -> Reading:
        if not self._stays:
            return Reading(None, self._made)
        ready = self._left
        if self._visits[-1:] == (None,) and len(self._stays) == len(self._visits):
            ready = max(self._now, self._stays[-1].arrival + self._checked.timeline.handover)
        return Reading(self._past(ready), self._made)

    def _diverted(self, listed: Sequence[int]) -> Reading:
        """Have the vehicle drive on from its last stop, as if it were there now."""
        breaks = self._begun_breaks(listed)
        self._breaks += breaks
        ready = max([self._now, self._left, *(taken.end for taken in breaks)])
        return Reading(replace(self._past(ready), is_diverted=True), self._made)

    def _past(self, ready: float) -> Past:
        return Past(
            self._departure,
            self._visits,
            self._stays,
            self._breaks,
            ready,
            deviations=self._deviations,
            stale_stop=self._stale_stop,
        )

    def _is_ahead(self, *times: float | None) -> bool:
        return any(time is not None and time > self._now + TOLERANCE for time in times)

    def _was_made(self, position: int) -> bool:
        """Whether a cancelled stop is stated to have begun, or has no times and can be reached."""
        arrival, start, departure = self._times[position]
        time = next((time for time in (start, arrival, departure) if time is not None), None)
        if time is None:
            return self._can_have_reached(position)
        is_current = self._stale_stop is None and self._floor - self._margin <= time
        return is_current and not self._is_ahead(time)

    def _can_have_reached(self, position: int) -> bool:
        """Whether the plan names the place of the very next stop, and it is near enough."""
        stops, places = self._route.stops, self._checked.resolved.location_ids
        is_next = all(p in self._numbers or stops[p].kind == "break" for p in range(position))
        if not is_next or (place := stops[position].location) not in places:
            return False
        driving, _ = self._drive(_Target(places.index(place)))
        return not self._is_ahead(self._left + driving)

    def _next_fact(self, position: int, first_key: int = 0) -> float:
        """Return the next stated time if it is a fact. No time before it can be later."""
        for times in self._times[position:]:
            for time in times[first_key:]:
                if time is not None:
                    is_stale = self._stale_stop is not None or time < self._floor - self._margin
                    return inf if is_stale or self._is_ahead(time) else time
            first_key = 0
        return inf

    def _counted(
        self, time: float | None, usual: float, floor: float, *, is_fact: bool = False
    ) -> float | None:
        """Return a stated time, unless it is left over from before a change to an earlier one."""
        if time is None or time < floor - self._margin:
            return None
        if self._stale_stop is not None and time < usual - self._margin:
            return None
        is_left_over = any(abs(time - usual - offset) <= self._margin for offset in self._offsets)
        return None if is_left_over and self._is_ahead(time) and not is_fact else time

    def _deviate(self, delay: float) -> bool:
        """Take note of a time that is so much later than usual. Say whether that is any."""
        if abs(delay) <= self._margin:
            return False
        offsets = (offset - delay for offset in (*self._offsets, 0.0))
        self._offsets = tuple(o for o in offsets if abs(o) > self._margin)[-_MOST_OFFSETS:]
        return True

    def _go_to(self, position: int, listed: Sequence[int], *, is_detour: bool) -> bool:
        """Add the stay at a stop or at the end, and say whether it has begun."""
        breaks = self._begun_breaks(listed)
        visit, target = self._choose_target(position, breaks)
        self._restate_estimate(position, target, breaks)
        breaks = self._with_further_breaks(position, target, breaks, listed)
        reached = self._reach(position, target, breaks)
        if reached.is_stale and self._stale_stop is None:
            self._stale_stop = position
        driving, distance = self._drive(target)
        has_road, delay = driving < inf, reached.arrival - reached.usual_arrival
        driving, distance = (driving, distance) if has_road else (0.0, 0.0)
        if self._deviate(delay):
            self._keeps_pace = False
            if delay > 0:
                driving = inf
                distance = self._distance_up_to(target, reached.arrival) if has_road else 0.0
            if not is_detour:
                self._deviations += (Deviation(len(self._stays), True, delay),)
        resting = sum(taken.rest.duration for taken in breaks if taken.start < reached.arrival)
        driving = max(0.0, min(driving, reached.arrival - self._left - resting))
        self._offsets = tuple(
            max(reached.arrival + offset, target.opens) - max(reached.arrival, target.opens)
            for offset in self._offsets
        )
        self._offsets = tuple(o for o in self._offsets if abs(o) > self._margin)
        self._deviate(reached.start - reached.usual_start)
        if reached.is_stated:
            self._floor = reached.start
        departure = self._departure_from(position, target, reached)
        stay = Stay(driving, distance, reached.arrival, reached.start, departure, has_road)
        self._stays += (stay,)
        self._visits += (visit,) if position in self._numbers else ()
        self._breaks += breaks
        self._to_take = self._breaks_after(breaks)
        self._here, self._left = target.location, departure
        return reached.has_begun

    def _choose_target(
        self, position: int, breaks: tuple[TakenBreak, ...]
    ) -> tuple[IndexedVisit | None, _Target]:
        """Keep a stop's place, and take another of its windows there if only that one fits."""
        if position not in self._numbers:
            return None, _Target(self._vehicle.end)
        if not (visit := self._checked.indexed.visits[self._numbers[position]]):
            return None, _Target(self._vehicle.start)
        request = self._checked.resolved.requests[visit.request]
        options = request.tasks[visit.task].alternatives
        may_wait = request.max_ride_time < inf and visit.task < len(request.pickups)
        choices = []
        for number in dict.fromkeys((visit.alternative, *range(len(options)))):
            if (option := options[number]).location == options[visit.alternative].location:
                setup = setup_made(option, self._here)
                closes = option.closes - (setup if option.ends_in_window else 0.0)
                stay = setup + option.service
                target = _Target(option.location, option.opens, closes, stay, may_wait)
                choices.append((visit._replace(alternative=number), target))

        def fits(target: _Target) -> bool:
            start = self._reach(position, target, breaks).start
            return target.opens - self._margin <= start <= target.closes + self._margin

        if len(choices) == 1:
            return choices[0]
        return next((choice for choice in choices if fits(choice[1])), choices[0])

    def _restate_estimate(
        self, position: int, target: _Target, begun: Sequence[TakenBreak]
    ) -> None:
        """Where only a stop's start was made later, take it as the driver's estimated arrival.

        Otherwise a break that ends after that start would have it passed over as out of date.
        """
        arrival, start, departure = self._times[position]
        if arrival is None or start is None or departure is None or start <= departure:
            return
        if self._is_ahead(start) and self._reach(position, target, begun).arrival == start:
            self._times = [*self._times]
            self._times[position] = _Times(start, start, departure)

    def _drive(self, target: _Target) -> tuple[float, float]:
        """Return the time and the distance of the next leg, which are infinite without a road."""
        leg = leg_between(self._vehicle, self._here, target.location, 0.0)
        arrival, distance = leg.drive(self._left)
        return (leg.driving_time(self._left, arrival) if arrival < inf else inf), distance

    def _distance_up_to(self, target: _Target, arrival: float) -> float:
        """Return the length of the next leg, in the periods just before a late arrival."""
        leg = leg_between(self._vehicle, self._here, target.location, 0.0)
        _, distance = leg.drive(max(self._left, leg.latest_departure(arrival)))
        return distance if distance < inf else leg.drive(self._left)[1]

    def _usual_arrival(
        self, target: _Target, breaks: Sequence[TakenBreak], stated: float | None
    ) -> float:
        """Return the arrival by the travel data. Breaks after a stated one are at the stop."""
        driving, _ = self._drive(target)
        arrival = self._left + (driving if driving < inf else 0.0)
        for taken in breaks:
            if stated is None or taken.start < max(arrival, stated) - self._margin:
                arrival = max(arrival + taken.rest.duration, taken.end)
        return arrival

    def _reach(self, position: int, target: _Target, breaks: Sequence[TakenBreak]) -> _Reached:
        """Weigh the arrival and the start that a stop states against those that work out."""
        given, margin = self._times[position], self._margin
        is_open_end = target.location is None
        arrival = None if is_open_end and self._is_ahead(given.arrival) else given.arrival
        is_stale = arrival is not None and (
            arrival < self._left - margin
            or any(taken.start + margin < arrival < taken.end - margin for taken in breaks)
            or (position not in self._numbers and any(arrival < b.end - margin for b in breaks))
        )
        usual = self._usual_arrival(target, breaks, None if is_stale else arrival)
        if is_stale or self._is_only_start_earlier(given, usual):
            arrival = None
        is_ahead = self._is_ahead(arrival, given.start)
        arrival = self._counted(arrival, usual, self._left)
        free = breaks[-1].end if breaks else -inf
        floor = max(self._left, free, -inf if arrival is None else arrival)
        is_stale |= given.start is not None and given.start < floor - margin
        reaches = usual if arrival is None else arrival
        reaches = max(reaches, usual) if self._is_ahead(arrival) else reaches
        usual_start = max(reaches, target.opens, free)
        start = self._counted(given.start, usual_start, floor)
        is_stated = arrival is not None or start is not None
        if start is None:
            latest = inf if is_stale or is_ahead else self._next_fact(position, first_key=2)
            start = min(usual_start, latest if latest >= floor else inf)
        elif self._is_ahead(start):
            is_later = start > usual_start + margin
            # The plan's own start is never after its departure, so that one has been changed.
            is_estimate = given.arrival is None or start > (given.departure or inf)
            may_wait = target.may_wait or (self._keeps_pace and abs(reaches - usual) <= margin)
            is_wait = may_wait and start <= target.closes and start != given.arrival
            is_wait &= self._follows_plan
            if not (is_later and (is_estimate or is_wait)):
                start = usual_start
            elif not is_wait:
                reaches = usual_start = start
        if is_ahead:
            start = max(start, self._now)
        if self._wait_until is not None and (is_ahead or self._is_ahead(start)):
            start = max(start, min(self._wait_until, target.closes))
        if free > max(reaches, target.closes) and self._is_ahead(start):
            # A wait beyond the window would not be read as one again.
            reaches, usual = start, self._usual_arrival(target, breaks, start)
        if position not in self._numbers or self._route.stops[position].kind == "handover":
            reaches = usual_start = start
        has_begun = not (is_ahead or self._is_ahead(start))
        reaches = min(reaches, start)
        return _Reached(reaches, start, usual, usual_start, has_begun, is_stated, is_stale)

    def _is_only_start_earlier(self, given: _Times, usual: float) -> bool:
        """Whether a start has been brought forward, and the arrival before it left as planned."""
        return (
            given.arrival is not None
            and given.start is not None
            and self._left <= given.start < given.arrival - self._margin
            and abs(given.arrival - usual) <= self._margin
            and not self._offsets
        )

    def _is_up_to_date(self, position: int, reached: _Reached) -> bool:
        """Whether a stop's stated start holds, and isn't the one time there that was changed."""
        arrival, start, _ = self._times[position]
        if self._stale_stop is not None or start != reached.start:
            return False
        is_as_planned = arrival is not None and abs(arrival - reached.usual_arrival) <= self._margin
        return not is_as_planned or abs(reached.start - reached.usual_start) <= self._margin

    def _departure_from(self, position: int, target: _Target, reached: _Reached) -> float:
        if position not in self._numbers:
            return reached.start
        usual, is_handover = reached.start + target.stay, False
        if self._route.stops[position].kind == "handover":
            usual, is_handover = reached.start + self._checked.timeline.handover, True
        if not reached.has_begun:
            return usual
        given = self._times[position].departure
        is_fact = self._is_up_to_date(position, reached)
        departure = self._counted(given, usual, reached.start, is_fact=is_fact)
        if departure is not None:
            self._floor = departure = max(departure, reached.start)
            if not is_handover and self._deviate(departure - usual):
                self._keeps_pace = False
                self._deviations += (Deviation(len(self._stays), False, departure - usual),)
            return departure
        if given is not None and given < reached.start and self._stale_stop is None:
            self._stale_stop = position
        if is_handover and given is None:
            times = self._checked.visit_times[self._numbers[position]]
            usual = max(usual, times.departure + self._checked.zero)
        if self._is_ahead(given):
            return max(usual, self._now)
        return max(reached.start, min(usual, self._next_fact(position + 1)))

    def _breaks_after(self, breaks: Sequence[TakenBreak]) -> tuple[ResolvedBreak, ...]:
        last = breaks[-1].rest.index if breaks else -1
        return tuple(rest for rest in self._to_take if rest.index > last)

    def _begun_breaks(self, listed: Sequence[int]) -> tuple[TakenBreak, ...]:
        """Return those of the listed breaks that are stated to have begun."""
        found: list[TakenBreak] = []
        for position in listed:
            index, (_, start, end) = self._route.stops[position].index, self._times[position]
            last = max((taken.rest.index for taken in (*self._breaks, *found)), default=-1)
            options = self._breaks_after(found) if index is None else self._checked.timeline.breaks
            rest = next((r for r in options if r.index > last and index in (None, r.index)), None)
            if rest and start is None and end is not None:
                start = end - rest.duration
            free = found[-1].end if found else self._left
            if not rest or start is None or start < free - self._margin or self._is_ahead(start):
                continue
            if end is not None and end >= start and abs(end - start - rest.duration) > self._margin:
                rest = replace(rest, duration=end - start)
            found.append(TakenBreak(rest, len(self._stays), start, position))
        return tuple(found)

    def _with_further_breaks(
        self, position: int, target: _Target, breaks: tuple[TakenBreak, ...], listed: Sequence[int]
    ) -> tuple[TakenBreak, ...]:
        """Add the breaks that can't wait, those that delay nothing, and listed ones that fit."""
        unused = [stop for stop in listed if all(taken.stop != stop for taken in breaks)]
        for rest in self._breaks_after(breaks):
            stop = next(
                (p for p in unused if self._route.stops[p].index in (None, rest.index)), None
            )
            without = self._reach(position, target, breaks)
            is_on_record = without.has_begun and without.is_stated
            free = breaks[-1].end if breaks else self._left
            planned = None if stop is None else self._times[stop].start
            if not without.has_begun and any(time is not None for time in self._times[position]):
                free = max(free, self._now)
            if not (window := first_open(rest.windows, free)):
                continue
            begins, to_take = max(free, window[0]), self._breaks_after(breaks)
            possible = _count_in_time(to_take, free)
            fits_the_wait = without.arrival + rest.duration <= without.start
            wish = without.arrival if fits_the_wait else -inf
            wish = planned if planned and self._follows_plan else wish
            is_in_window = any(opens <= wish <= closes for opens, closes in rest.windows)
            if is_in_window and _count_in_time(to_take, wish) == possible:
                begins = max(begins, wish)
            more = (*breaks, TakenBreak(rest, len(self._stays), begins, stop))
            start = self._reach(position, target, more).start
            is_free = start <= without.start + self._margin
            is_last_chance = _count_in_time(to_take, without.start + target.stay) < possible or (
                rest.always and position not in self._numbers
            )
            if is_on_record:
                fits = self._usual_arrival(target, more, None) <= without.start + self._margin
                is_implied = is_last_chance and not self._checked.states_every_start
                is_taken = fits and is_free and (is_implied or (stop is not None and not planned))
            else:
                fits = is_free or start <= target.closes
                is_planned = stop is not None and self._follows_plan
                is_taken = is_last_chance or (fits if is_planned else is_free and fits_the_wait)
            if not is_taken:
                break
            breaks, unused = more, [other for other in unused if other != stop]
        return breaks


def _count_in_time(breaks: Sequence[ResolvedBreak], free: float) -> int:
    """Count the breaks that can still begin in time, if they are taken in turn from a time on."""
    count = 0
    for rest in breaks:
        if window := first_open(rest.windows, free):
            count, free = count + 1, max(free, window[0]) + rest.duration
    return count
