"""Calls as trees whose leaves can be swapped, and the odd values to swap in."""

import dataclasses
import inspect
import math
import numbers
import warnings
import zlib
from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

import numpy as np
from trials import TRIALS

from quincunx import QuincunxError

#: Numbers below this have lost digits to underflow, and the kernels take the least of them as zero.
UNDERFLOW = 1e-305


def generator(name):
    return np.random.default_rng([zlib.crc32(name.encode()), round(100 * TRIALS)])


def some(name, items, count):
    """A draw without repeats, which is the same in every run."""
    return [items[k] for k in generator(name).permutation(len(items))[: math.ceil(count * TRIALS)]]


@dataclasses.dataclass
class Sized:
    """A value, and the powers of length, time and amplitude in its unit."""

    value: object
    x: int = 0
    t: int = 0
    u: int = 0

    def exponent(self, units):
        return self.x * units[0] + self.t * units[1] + self.u * units[2]


class Call:
    """A call not yet made. An argument may be another, or `Sized`."""

    def __init__(self, function, /, **arguments):
        self.function = function
        self.arguments = arguments

    def leaves(self, defaults=False):
        """(path, value) for each public argument, at any depth."""
        parameters = inspect.signature(self.function).parameters.values() if defaults else ()
        optional = [each for each in parameters if each.default is not each.empty and not each.name.startswith("_")]
        for name, value in ({each.name: each.default for each in optional} | self.arguments).items():
            yield (name,), value
            if isinstance(value, Call):
                yield from (((name, *path), leaf) for path, leaf in value.leaves(defaults))

    def having(self, path, value):
        name, *rest = path
        return Call(
            self.function, **self.arguments | {name: self.arguments[name].having(rest, value) if rest else value}
        )

    def on(self, backend):
        arguments = {
            name: each.on(backend) if isinstance(each, Call) else each for name, each in self.arguments.items()
        }
        if "backend" in inspect.signature(self.function).parameters:
            arguments.setdefault("backend", backend)
        return Call(self.function, **arguments)

    def __call__(self):
        return self.function(
            **{name: each() if isinstance(each, Call) else bare(each) for name, each in self.arguments.items()}
        )


def bare(value):
    return value.value if isinstance(value, Sized) else value


def outcome(call):
    """The numbers in the result, or None for one of our errors. NumPy's notes on overflow are not judged."""
    with np.errstate(all="ignore"), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            return list(numbers_in(call()))
        except QuincunxError as error:
            message = str(error)
    assert len(message.split()) > 2, f"{message!r} explains nothing"
    return None


def numbers_in(result):
    if isinstance(result, np.ndarray | numbers.Number):
        yield np.asarray(result, complex if np.iscomplexobj(result) else float)
    elif isinstance(result, list | tuple | Mapping):
        for each in result.values() if isinstance(result, Mapping) else result:
            yield from numbers_in(each)
    elif dataclasses.is_dataclass(result):
        names = [field.name for field in dataclasses.fields(result) if not field.name.startswith("_")]
        yield from numbers_in([getattr(result, name) for name in names if name not in ("nfev", "njev", "nlu", "grid")])


def assert_close(found, expected, tolerance):
    assert [each.shape for each in found] == [each.shape for each in expected]
    for ours, theirs in zip(found, expected, strict=True):
        with np.errstate(all="ignore"):
            gap = np.where(ours == theirs, 0, abs(ours - theirs)).max(initial=0)
            size = abs(theirs).max(initial=0)
        assert gap <= tolerance * size + UNDERFLOW, f"off by {gap:.3g} in {size:.3g}"


def assert_no_faults(check, trials):
    """Try them all, so that one run shows every fault."""
    trials = list(trials)
    assert trials, "there is nothing to try"
    found = []
    for label, *arguments in trials:
        try:
            check(*arguments)
        except Exception as error:
            found.append(f"{label}: {error!r:.300}")
    assert not found, "\n".join(found)


def disguises(value):
    """The same numbers, held in other ways."""
    if type(value) is int:
        return {"int8": np.int8(value), "uint64": np.uint64(value)} if 0 <= value < 128 else {}
    if not isinstance(value, float | np.ndarray) or np.iscomplexobj(value):
        return {}
    array = np.array(value)
    kinds = (">f8", "g", "f4", "f2", "i8", "i1", "u1", "u8", ">i4")
    with np.errstate(all="ignore"):
        found = {kind: array.astype(kind) for kind in kinds if np.array_equal(array.astype(kind), array)}
    if not array.ndim:
        exact = {"fraction": Fraction(value), "decimal": Decimal(value)}
        return {kind: each[()] for kind, each in found.items()} | exact | {"0-d": array}
    unaligned = np.zeros(array.nbytes + 1, np.uint8)[1:].view(float).reshape(array.shape)
    record = np.zeros(array.shape, "u1, f8")["f1"]
    unaligned[...] = record[...] = array
    return found | {
        "list": array.tolist(),
        "strided": array.repeat(3, axis=-1)[..., ::3],
        "backwards": np.flip(np.flip(array).copy()),
        "fortran": np.asfortranarray(array),
        "read-only": np.frombuffer(array.tobytes()).reshape(array.shape),
        "unaligned": unaligned,
        "field of a record": record,
        "objects": array.astype(object),
        "nothing masked": np.ma.array(array),
        **({"no stride": np.broadcast_to(array.flat[0], array.shape)} if array.size and np.ptp(array) == 0 else {}),
    }


EXTREMES = [0.0, -0.0, 5e-324, 1e-308, 1e-160, 1e-30, 1e30, 1e160, 1.7e308]
EXTREMES += [-each for each in EXTREMES[2:]] + [math.nan, math.inf, -math.inf]
JUNK = [
    *(None, True, -1, 0, 2.5, 2**63, 10**400, Fraction(10**400, 3), 1j, "", "1", "word", b"1", ..., {}, {1: 2}, {1.0}),
    *([], [[]], (), [1.0], (1.0, 2.0), [1.0, None], [1, [2, 3]], ["a", "b"], [[0.0, 1.0], [1.0]], [10**400, 1]),
    *(np.array(None), np.zeros(0), np.zeros((0, 2)), np.ones(2), np.ones((2, 2)), np.ones((1, 1, 1)), np.ma.masked),
    *(np.datetime64("2020-01-01"), np.timedelta64(1, "s"), np.zeros(2, "f8, f8"), np.array(["1", "2"])),
]


def spoiled(value):
    """(label, something wrong or extreme to give in its place)."""
    for each in (*JUNK, *EXTREMES):
        yield f"{each!r:.40}", each
        if callable(value):
            yield f"a function that returns {each!r:.40}", lambda *arguments, each=each: each
    yield "a function", lambda *arguments: 1.0
    if isinstance(value, tuple | list):
        yield from (("shorter", value[:-1]), ("longer", value + value[-1:]), ("reversed", value[::-1]))
        for k, part in enumerate(value):
            for label, each in spoiled(part):
                yield f"[{k}] = {label}", type(value)([*value[:k], each, *value[k + 1 :]])
    if isinstance(value, np.ndarray):
        shapes = {"shorter": value[..., :-1], "emptied": value[:0], "row": value[None], "column": value[..., None]}
        kinds = {"complex": value + 1j, "text": value.astype(str), "masked": np.ma.masked_equal(value, value.flat[-1])}
        yield from (shapes | kinds | {"reversed": np.flip(value), "doubled": value.repeat(2, axis=-1)}).items()
        for each in EXTREMES:
            with np.errstate(all="ignore"):
                scaled = value * each
            yield f"times {each}", scaled
            for k in {0, value.size // 2, value.size - 1}:
                changed = value.copy()
                changed.flat[k] = each
                yield f"[{k}] = {each}", changed
