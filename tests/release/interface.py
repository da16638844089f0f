"""The public interface as plain data: calls, the members of classes, the command's flags and the C declarations."""

import argparse
import importlib
import inspect
import re
from pathlib import Path
from unittest import mock

import numpy as np

import quincunx
from quincunx import (
    Dirichlet,
    analysis,
    bvp,
    cli,
    differences,
    heat,
    ode,
    poisson,
    surge,
    transport,
    tridiagonal,
    waves,
)

_OPERATORS = ("__call__", "__getitem__", "__iter__", "__len__")


def exported(name):
    """The function or class of this full name, which must be in its module's ``__all__``."""
    path, _, last = name.rpartition(".")
    module = importlib.import_module(path)
    return {each: getattr(module, each) for each in module.__all__}[last]


def parameters(function):
    """Each as its name, its kind and its default, which is None if the argument is required."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else _shown(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def _shown(default):
    plain = isinstance(default, str | int | float | tuple | None)
    return repr(default) if plain else f"a {type(default).__name__}"


def methods(cls):
    """The parameters of each public method, less `self`."""
    own = (name for name in dir(cls) if not name.startswith("_") or name in _OPERATORS)
    found = {name: getattr(cls, name) for name in own}
    return {
        name: parameters(each)[inspect.isfunction(inspect.getattr_static(cls, name)) :]
        for name, each in found.items()
        if inspect.isfunction(each) or inspect.ismethod(each)
    }


def attributes(cls):
    """The names of its properties, constants and fields."""
    return {*dir(cls), *getattr(cls, "__dataclass_fields__", ())}


def commands():
    """The arguments of `quincunx` and of each of its commands, by flag, or by place if they have none."""
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True, side_effect=LookupError) as parse:
        try:
            cli.main([])
        except LookupError:
            top = parse.call_args.args[0]
    [chooser] = (action for action in top._actions if isinstance(action.choices, dict))
    found = {}
    for command, parser in {"": top, **chooser.choices}.items():
        places = iter(range(len(parser._actions)))
        found[command] = {
            flag: {
                "values": action.nargs,
                "required": action.required,
                "repeats": isinstance(action, argparse._AppendAction),
                "choices": action.choices and list(action.choices),
            }
            for action in parser._actions
            for flag in action.option_strings or [f"argument {next(places)}"]
        }
    return found


def c_declarations():
    """The functions and the constants of capi.pxd."""
    text = re.sub("#.*", "", Path(quincunx.get_include(), "quincunx", "capi.pxd").read_text())
    return [" ".join(each.split()) for each in re.findall(r"cdef [^(:]+\([^)]*\).*|\w+ = \d+", text)]


def instances():
    """One of each class that a call returns, or that gains attributes as it is made."""
    x = np.linspace(0, 1, 9)
    cold = {"left": Dirichlet(0), "right": Dirichlet(0)}
    line = waves.Line(1, 1, 1)
    ends = {"left": waves.Fixed(u=1), "right": waves.Absorbing(), "reaches": 4}
    decay = ode.solve(lambda t, y: -y, (0, 1), [1], dense_output=True)
    case = surge.Case(
        nodes=[surge.Reservoir("R", 50), surge.Outlet("V", flow=0.1)],
        links=[surge.Pipe("P", "R", "V", length=100, diameter=0.5, wave_speed=1000, friction_factor=0.02)],
        duration=0.1,
        time_step=0.05,
    )
    result = surge.solve(case)
    return {
        "Comparison": quincunx.compare_backends(waves.solve, line, 1, **ends),
        "Solution": transport.solve(1, x, 0.1, initial=0),
        "analysis.Convergence": analysis.convergence(lambda n: 1 + 1 / n, [2, 4, 8], 1),
        "analysis.Domain": analysis.domain_of_dependence("upwind", 0.5),
        "bvp.Solution": bvp.solve(0, 0, 1, x, **cold),
        "differences.Stencil": differences.stencil([-1, 0, 1]),
        "heat.Simulation": heat.Simulation(1, x, initial=0, dt=0.1, **cold),
        "ode.ButcherTableau": ode.method("rk4"),
        "ode.Multistep": ode.method("ab2"),
        "ode.Simulation": ode.Simulation(lambda t, y: -y, 0, [1]),
        "ode.Solution": decay,
        "ode.Solution.sol": decay.sol,
        "poisson.Solution": poisson.solve(1, x, x),
        "surge.Envelope": result.envelope["P"],
        "surge.Result": result,
        "surge.Simulation": surge.Simulation(case),
        "surge.Table": surge.sweep(case, executor=1),
        "transport.Characteristics": transport.trace(1, 1, 0, start=(x, 0, x), s_eval=[0, 1]),
        "transport.Simulation": transport.Simulation(1, x, initial=0),
        "tridiagonal.Factorisation": tridiagonal.factor([1], [3, 3], [1]),
        "waves.Grid": waves.Grid(line, 4),
        "waves.Simulation": waves.Simulation(line, **ends),
        "waves.Solution": waves.solve(line, 1, **ends),
    }
