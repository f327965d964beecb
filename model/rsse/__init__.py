"""Reduced-state sequence estimation for the two-head two-track channel.

The public interface is the names in `rsse.__all__` and `rsse.fixed.__all__`, with the attributes of
what they return. Those keep working in later releases, and other modules may change. What a command
reports with `--json` is an attribute of its function's result, under the same name. The exceptions
are keys that repeat an argument, such as `seed`, a file's versions, and the totals of `sim`.

Samples, bits and LLRs are arrays with a row a symbol and two columns, a and b. `Floats`, `Ints` and
`Bits` are NumPy arrays of `float64`, `int64` and `int8`. A `File` is a path, a pair of paths or a
`Source`, and `Rows` is a `File` or an array.

Wherever they appear, `seed` chooses the random data and noise, `jobs` is the most threads or
processes, by default one a core, and `scheduler` is the address of a Dask cluster to use instead.
Only `seed` changes a result. A result's `as_dict()` gives plain values, fit for JSON.
"""

import lazy_loader

__version__ = "0.3.0"

# Each name in __init__.pyi loads on first use, which keeps `import rsse` quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
