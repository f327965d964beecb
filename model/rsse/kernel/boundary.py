"""Declares what crosses between Python and a C++ library, and checks it on both sides.

One declaration gives Python its dtypes and checked calls, and gives the compiler assertions. So a
C++ structure or function that differs from it is an error when the library is built:

    GAINS = structure("Gains", shift=np.int32, gain=(float, 2))
    scale = Function(np.int64, gains=reads(GAINS), rows=writes((float, 2)), count=np.int64)

    struct Gains { int32_t shift; double gain[2]; };
    extern "C" int64_t scale(const Gains *gains, double (*rows)[2], int64_t count);

A kind of value is a `Type`, a NumPy number such as `np.int32`, or (kind, *shape) for an array.
"""

import ctypes
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

Kind = Any
_C_NAMES = {"bool": "bool", "float32": "float", "float64": "double"}


@dataclass(frozen=True)
class Type:
    """A C++ type, the dtype with its layout, and the conditions that say so in C++."""

    name: str
    dtype: np.dtype
    conditions: tuple[str, ...] = ()

    def __call__(self, **values: Any) -> np.ndarray:
        """Return a structure. Every field needs a value that it can hold, of its own shape."""
        record = np.zeros((), self.dtype)
        if set(values) != set(self.dtype.names or ()):
            raise TypeError(f"{self.name} has the fields {self.dtype.names}, not {tuple(values)}")
        for name, given in values.items():
            field, value = record[name], np.asarray(given)
            if fits := value.shape == field.shape:
                field[...] = value
            if not fits or (field.dtype.kind in "biu" and (field != value).any()):
                raise TypeError(f"{self.name}.{name} is {self.dtype[name]}: it cannot hold {given}")
        return record


def type_of(kind: Kind) -> Type:
    if isinstance(kind, Type):
        return kind
    if isinstance(kind, tuple):
        item, shape = type_of(kind[0]), tuple(map(int, kind[1:]))
        name = item.name + "".join(f"[{size}]" for size in shape)
        return Type(name, np.dtype((item.dtype, shape)), item.conditions)
    dtype = np.dtype(kind)
    return Type(_C_NAMES.get(dtype.name, f"{dtype.name}_t"), dtype)


def block(name: str, kind: Kind, *shape: int) -> Type:
    """Return a C++ type that Python holds as a plain array, such as a row of each head's lanes."""
    dtype = type_of((kind, *shape)).dtype
    return Type(name, dtype, (f"sizeof({name}) == {dtype.itemsize}",))


def address(name: str) -> Type:
    """Return a pointer to `name` that Python holds as a number. It keeps nothing alive."""
    return block(f"{name} *", np.uintp)


def structure(name: str, /, **fields: Kind) -> Type:
    types = {field: type_of(kind) for field, kind in fields.items()}
    dtype = np.dtype([(field, each.dtype) for field, each in types.items()], align=True)
    # Binding the fields counts them: one more could hide in the padding.
    bound = ", ".join(f"field_{field}" for field in fields)
    counted = f"[] {{ auto [{bound}] = {name}{{}}; return true; }}()"
    conditions = [f"sizeof({name}) == {dtype.itemsize}", counted]
    for field, (_, offset, *_) in (dtype.fields or {}).items():
        conditions += types[field].conditions
        conditions.append(f"offsetof({name}, {field}) == {offset}")
        conditions.append(f"std::is_same_v<decltype({name}::{field}), {types[field].name}>")
    return Type(name, dtype, tuple(conditions))


class _Number:
    """An argument or a result that is passed by value."""

    def __init__(self, kind: Kind) -> None:
        self.type = type_of(kind)
        self.name, self.ctype = self.type.name, np.ctypeslib.as_ctypes_type(self.type.dtype)

    def convert(self, value: Any) -> object:
        if self.type.dtype.kind == "f":
            return self.ctype(value)
        passed = self.ctype(operator.index(value))
        if passed.value != value:  # ctypes would let it wrap
            raise TypeError(f"{self.name} cannot hold {value}")
        return passed


class _Array:
    """An argument that points to any number of one type."""

    ctype = ctypes.c_void_p

    def __init__(self, kind: Kind, written: bool, optional: bool) -> None:
        self.type, self._written, self._optional = type_of(kind), written, optional
        self.name = f"std::add_pointer_t<{'' if written else 'const '}{self.type.name}>"

    def convert(self, array: Any) -> object:
        if array is None and self._optional:
            return None
        if not isinstance(array, np.ndarray):
            raise TypeError(f"needs an array, not {type(array).__name__}")
        dtype, shape, flags = self.type.dtype.base, self.type.dtype.shape, array.flags
        if array.dtype != dtype or array.shape[array.ndim - len(shape) :] != shape:
            raise TypeError(f"needs {dtype} ending in {shape}, not {array.dtype} {array.shape}")
        if not (flags.c_contiguous and flags.aligned):
            raise TypeError("needs a contiguous, aligned array")
        if self._written and not flags.writeable:
            raise TypeError("needs an array that may be written")
        return array.ctypes.data


def reads(kind: Kind, optional: bool = False) -> _Array:
    """Return a `const kind *`. It takes an array whose last axes are the kind's, or maybe None."""
    return _Array(kind, False, optional)


def writes(kind: Kind, optional: bool = False) -> _Array:
    """Return a `kind *`, as `reads` does."""
    return _Array(kind, True, optional)


class Function:
    """An exported function: the kind of its result, if any, and its arguments in order."""

    def __init__(self, result: Kind = None, /, **arguments: Kind) -> None:
        self._result = None if result is None else _Number(result)
        self._arguments = {
            name: kind if isinstance(kind, _Array) else _Number(kind)
            for name, kind in arguments.items()
        }

    def conditions(self, name: str) -> list[str]:
        arguments, result = self._arguments.values(), self._result
        whole = f"{result.name if result else 'void'}({', '.join(a.name for a in arguments)})"
        parts = [condition for each in arguments for condition in each.type.conditions]
        return [*parts, f"std::is_same_v<decltype({name}), {whole}>"]

    def bind(self, library: ctypes.CDLL, name: str) -> Callable[..., Any]:
        entry, arguments = library[name], self._arguments
        entry.restype = self._result.ctype if self._result else None
        entry.argtypes = [argument.ctype for argument in arguments.values()]

        def call(*values: Any) -> Any:
            if len(values) != len(arguments):
                raise TypeError(f"{name} takes {', '.join(arguments)}, not {len(values)} values")
            passed = []
            for (label, argument), value in zip(arguments.items(), values, strict=True):
                try:
                    passed.append(argument.convert(value))
                except TypeError as error:
                    raise TypeError(f"{label} of {name}: {error}") from None
            return entry(*passed)

        return call


Boundary = Mapping[str, Function]


def assertions(boundary: Boundary) -> str:
    """Return C++ that compiles, after a library's source, only if the two agree."""
    conditions = dict.fromkeys(c for name, each in boundary.items() for c in each.conditions(name))
    lines = [f"#include <{header}>" for header in ("stddef.h", "stdint.h", "type_traits")]
    lines += [f'static_assert({c}, "Python declares {c}");' for c in conditions]
    return "\n".join(lines) + "\n"


class Library:
    """The declared functions of a library that was built with the boundary's `assertions`."""

    def __init__(self, library: ctypes.CDLL, boundary: Boundary) -> None:
        self._library = library
        vars(self).update({name: each.bind(library, name) for name, each in boundary.items()})

    def __getattr__(self, name: str) -> Callable[..., Any]:
        raise AttributeError(f"no function {name} is declared")

    def address_of(self, name: str) -> int:
        """Return a declared function's address, through which another library calls it."""
        getattr(self, name)
        return ctypes.cast(self._library[name], ctypes.c_void_p).value or 0
