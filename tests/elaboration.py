"""Elaborates Verilog with slang, to give the parameter values of every instance."""

from functools import cache
from typing import NamedTuple

from pyslang import Bag, LiteralBase, ast, syntax

from rsse import limits
from rsse.loops import LEAST_RATE, SPAN, decimation
from rsse.verilog import sources

TOPS = ("rsse_detector", "rsse_programmable", "rsse_wide", "rsse_wide_programmable")


class Instance(NamedTuple):
    parent: str  # the module that instantiates it
    name: str
    module: str
    values: dict[str, int]  # of every parameter


@cache
def _parse_text(text):
    return syntax.SyntaxTree.fromText(text)


def _convert_value(constant):
    return int(constant.value.toString(LiteralBase.Hex, False), 16)


def _walk_instance(symbol, parent):
    declared = [each for each in symbol.body.parameters if not each.isLocalParam]
    values = {each.name: _convert_value(each.value) for each in declared}
    yield Instance(parent, symbol.name, symbol.definition.name, values)
    yield from _walk_scope(symbol.body, symbol.definition.name)


def _walk_scope(scope, module):
    for member in scope:
        match member:
            case ast.InstanceSymbol():
                yield from _walk_instance(member, module)
            case ast.UninstantiatedDefSymbol():
                yield Instance(module, member.name, member.definitionName, {})
            case ast.GenerateBlockArraySymbol() | ast.GenerateBlockSymbol(isUninstantiated=False):
                yield from _walk_scope(member, module)


def read_sources():
    """Return the text of every module in rtl/, by file name."""
    return {path.name: path.read_text() for path in sorted(sources.RTL.glob("*.v"))}


def elaborate_module(texts, top, parameters):
    """Yield `top` and then every instance below it. One of a missing module has no values."""
    options = ast.CompilationOptions()
    options.topModules = {top}
    options.paramOverrides = [f"{name}={value}" for name, value in parameters.items()]
    compilation = ast.Compilation(Bag([options]))
    for text in texts.values():
        compilation.addSyntaxTree(_parse_text(text))
    (root,) = compilation.getRoot().topInstances
    yield from _walk_instance(root, "")


@cache
def get_defaults(module):
    """Return the default of each parameter that `module` declares."""
    return next(elaborate_module(read_sources(), module, {})).values


def get_limits():
    """Return the range, as Python has it, of each numeric parameter of a top module."""
    declared = {name for top in TOPS for name in get_defaults(top)} - {"RATE"}  # a code rate there
    ranges = {name: getattr(limits, name) for name in declared if hasattr(limits, name)}
    ranges |= {
        "MEMORY": [taps - 1 for taps in limits.TAPS],
        "DEPTH": (limits.TAPS[0], limits.DEPTH),
        "LLR_WINDOW": (limits.TAPS[0], limits.DEPTH),
        "SAMPLE_BITS": limits.ADC_BITS,
        "EQUALISER_DELAY": (0, limits.EQUALISER_TAPS[1] - 1),
        "DECIMATION": [decimation(rate) for rate in limits.OVERSAMPLING],
        "INTERPOLATOR_TAPS": (SPAN, round(2 * LEAST_RATE * SPAN)),
        "FREE_START": (0, 1),
        "LUT4": (0, 1),
    }
    return {name: (values[0], values[-1]) for name, values in sorted(ranges.items())}
