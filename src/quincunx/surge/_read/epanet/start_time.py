"""A time in EPANET's extended run, which counts whole seconds."""

import datetime
import re
from typing import Any

from quincunx._errors import InputError
from quincunx.surge._units.quantity import quantity

_CLOCK = re.compile(r"\s*(\d{1,9}):([0-5]\d)(?::([0-5]\d))?\s*")
_LIKE_HOURS = 48  # a plain number up to this was hardly meant as seconds


def start_time(given: Any) -> tuple[int, list[str]]:
    """In seconds, and a warning if it may not be what was meant."""
    name = "[network]: start_time"
    if isinstance(given, datetime.time):  # as TOML reads 07:30:00
        given = f"{given:%H:%M:%S}"
    if isinstance(given, str) and re.search(r"(?i):|\d\s*[ap]\.?m\b", given):
        if (match := _CLOCK.fullmatch(given)) is None:
            raise InputError(
                f'{name} is the time elapsed in EPANET\'s run, not that of the day. Write it as "7:30" or "7.5 h", '
                f"not {given!r}"
            )
        hours, minutes, seconds = map(int, match.groups("0"))
        return 3600 * hours + 60 * minutes + seconds, []
    time = quantity(name, given, "s", "non-negative")
    if not isinstance(given, str) and 0 < time <= _LIKE_HOURS:
        return round(time), [f'The start_time of {time:g} is read as seconds. If hours were meant, write "{time:g} h".']
    return round(time), []


def clock(time: int) -> str:
    minutes, seconds = divmod(time, 60)
    return f"{minutes // 60}:{minutes % 60:02}" + (f":{seconds:02}" if seconds else "")
