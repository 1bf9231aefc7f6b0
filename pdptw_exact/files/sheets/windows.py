"""The time windows of rows, which are judged together: one cell can't show what 8.30 means."""

from typing import NamedTuple

from pdptw_exact.files.sheets.grid import SheetRow
from pdptw_exact.files.sheets.table import Table
from pdptw_exact.model.clock import Clock, Time
from pdptw_exact.model.errors import InputError
from pdptw_exact.model.validation import show


class _End(NamedTuple):
    table: Table
    row: SheetRow
    key: str
    time: Time

    def add_error(self, problem: str) -> None:
        self.table.add_error(self.row, self.key, problem)


class Windows:
    """Collects the windows of the orders and the fleet."""

    def __init__(self) -> None:
        self._windows: list[list[_End]] = []

    def read(self, table: Table, row: SheetRow, prefix: str) -> list[Time | None] | None:
        """Return the window in the columns `from` and `until` after a prefix, if there is one."""
        times = {key: table.read(row, key, table.times.read) for key in _keys(prefix)}
        ends = [_End(table, row, key, time) for key, time in times.items() if time is not None]
        self._windows.append(ends)
        return list(times.values()) if ends else None

    def read_time(self, table: Table, row: SheetRow, key: str) -> Time | None:
        """Return a time that stands alone, and is judged with the windows."""
        time = table.read(row, key, table.times.read)
        if time is not None:
            self._windows.append([_End(table, row, key, time)])
        return time

    @property
    def clock(self) -> Clock:
        """The clock that fits the times read so far."""
        return Clock.fitting((end.time for window in self._windows for end in window), "minute")

    def check(self, *, in_minutes: bool) -> None:
        """Note the times whose meaning is in doubt, and the windows that run backwards.

        Travel is `in_minutes` unless it comes from x and y, whose unit of time may be any.
        """
        ends = [end for window in self._windows for end in window]
        clock = self.clock
        plain = [end for end in ends if not isinstance(end.time, str) and end.time]
        if clock.kind != "number":
            for end in plain:
                end.add_error(
                    f"{show(end.time)} is a bare number among clock times; write it as 08:30"
                )
        elif plain and (guess := _likeness([float(end.time) for end in plain], in_minutes)):
            plain[0].add_error(
                f"{show(plain[0].time)} would be minutes after midnight, but the times look like "
                f"{guess}; write them as 08:30, or format their cells as times"
            )
        _check_days(ends)
        for window in self._windows:
            if clock.kind == "number" or all(isinstance(e.time, str) or not e.time for e in window):
                _check_order(window, clock)


def _keys(prefix: str) -> tuple[str, str]:
    return f"{prefix}from", f"{prefix}until"


def _likeness(times: list[float], in_minutes: bool) -> str | None:
    """Say what bare numbers appear to be, if not minutes."""
    first, last = min(times), max(times)
    serial = 36_000 < first <= last < min(first + 60, 73_000)  # The years 2000 to 2099, in days.
    if (serial or 0 < first <= last < 1) and not all(time.is_integer() for time in times):
        return "a spreadsheet's count of days"
    if in_minutes and 0 < first <= last <= 24:
        return "hours"
    quarters = last <= 2400 and all(time % 100 in (0, 15, 30, 45) for time in times)
    if in_minutes and quarters and first >= 400 and any(time % 15 for time in times):
        return "clock times without their colon"
    return None


def _check_days(ends: list[_End]) -> None:
    texts = [(end, end.time) for end in ends if isinstance(end.time, str)]
    if len({text[:10] for _, text in texts if "T" in text}) > 1:
        for end, text in texts:
            if "T" not in text:
                end.add_error(
                    f"{show(text)} has no date, and others span several days; add its date"
                )


def _check_order(window: list[_End], clock: Clock) -> None:
    times = []
    for end in window:
        try:
            times.append(clock.read(end.time))
        except InputError as error:
            end.add_error(str(error))
            return
    # A vehicle's window opens at 0 unless it says otherwise.
    if len(times) == 1 and window[0].key == "until" and times[0] < 0:
        window[0].add_error(f"{show(window[0].time)} is before the day begins; write 0 or more")
    if len(times) == 2 and times[1] < times[0]:
        opens, closes = (end.time for end in window)
        late = ", or past midnight count on as in 26:00" if clock.kind == "clock" else ""
        window[1].add_error(
            f"the window {opens} to {closes} ends before it starts; swap the two{late}"
        )
