"""What an engine remembers beyond t and y, as it is named in a checkpoint. All of it can be done without."""

from typing import Any

from quincunx._errors import InputError
from quincunx._initial_value import MultistepRule
from quincunx._restart import Saved


def checked_history(saved: Saved, engine: Any, t: float) -> dict[str, Any]:
    """The entries that this engine can `resume` from."""
    problem, rule = engine.function.problem, engine.rule
    n, bands = len(problem.y0), problem.jacobian.bands
    groups: list[dict[str, tuple[int, ...]]] = [{"slope": (n,)}]  # of shapes; a group is there whole, or not at all
    if engine.newton is not None:
        groups.append({"jacobian": (sum(bands) + 1 if bands else n, n), "factored_step": ()})
    if isinstance(rule, MultistepRule) and "past_y" in saved:
        rows = min(saved.numbers("past_y").size // n, len(rule.of_y) - 1)
        groups.append({"past_y": (rows, n)} | ({"past_slopes": (rows, n)} if rule.of_f.any() else {}))
    if not problem.dt:
        polynomial = {"last_polynomial": (engine.degree + 1, n)} if rule.extrapolates and engine.newton else {}
        groups += [{"next_step": ()}, {"last_time": (), "last_error_squared": (), **polynomial}]

    history: dict[str, Any] = {}
    for group in groups:
        if any(name in saved for name in group):
            history |= {name: saved.floats(name, *shape) for name, shape in group.items()}
    if "last_time" in history and not (history["last_time"] < t and history["last_error_squared"] > 0):
        raise InputError("its state/last_time must come before state/t, and state/last_error_squared be positive")
    return history
