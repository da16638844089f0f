"""Optional dependencies."""

import importlib
import importlib.util
from types import ModuleType

from quincunx._errors import MissingExtraError

_EXTRA = {
    "matplotlib": "plot",
    "jinja2": "plot",
    "tqdm": "plot",
    "pint": "units",
    "xarray": "xarray",
    "epanet": "epanet",
    "distributed": "dask",
}


def installed(package: str) -> bool:
    return importlib.util.find_spec(package) is not None


def missing(package: str, purpose: str) -> str:
    return f'{purpose} needs {package}: pip install "quincunx[{_EXTRA[package.split()[0]]}]"'


def require(module: str, purpose: str) -> ModuleType:
    """Import an optional module, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(missing(module.partition(".")[0], purpose)) from error
