from typing import final

@final
class Store:
    def __init__(self, n: int) -> None: ...
