"""The one scheduler for ride times, breaks and lateness, and the timetable that rules give it."""
