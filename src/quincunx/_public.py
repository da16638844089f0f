"""Makes public classes and functions report the module that users import them from."""

from types import FunctionType
from typing import Any


def publish(package: dict[str, Any]) -> None:
    """Give the package's name to all in its ``__all__``, for `repr`, tracebacks, `help` and pickles.

    `package` is the ``globals()`` of an ``__init__.py``. A class takes its methods along, or doctest would skip them.
    `inspect.getsource` then finds a method, but not a whole class. `typing.get_type_hints` looks up a quoted
    annotation of a class in the package, so such a one may name only what is public.
    """
    for name in package["__all__"]:
        item = package.get(name)
        if isinstance(item, type | FunctionType) and "._" in item.__module__:
            home = item.__module__
            item.__module__ = package["__name__"]
            for member in vars(item).values():
                function = member.fget if isinstance(member, property) else getattr(member, "__func__", member)
                if isinstance(function, FunctionType) and function.__module__ == home:
                    function.__module__ = package["__name__"]
