from typing import final

from quincunx._initial_value import Problem

@final
class Function:
    def __init__(self, problem: Problem) -> None: ...
    @property
    def calls(self) -> int: ...
    @property
    def problem(self) -> Problem: ...
