"""Imports point one way, as docs/layout.md lists the packages."""

import ast
from pathlib import Path

import pytest

import rsse

PACKAGE = Path(rsse.__file__).parent
# A part imports only from those on later lines.
LAYERS = """
    __main__
    cli
    paper
    studies
    plots
    fit
    hardware
    engines
    files
    verilog
    kernel
    fixed
    analysis
    floating
    loops
    channel
    sampling
    medium
    design
    options
    targets
    trellis stages machine
    errors limits
"""
DEPTH = {part: depth for depth, line in enumerate(LAYERS.split("\n")) for part in line.split()}


def imported_parts(path):
    """Yield the package's parts that a file imports, inside functions too."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import | ast.ImportFrom):
            assert not getattr(node, "level", 0), f"{path} has a relative import"
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for name in (prefix + alias.name for alias in node.names):
                if name.startswith("rsse."):
                    yield name.split(".")[1]


@pytest.mark.parametrize(
    "part", sorted(path.stem for path in PACKAGE.glob("[a-z]*") if path.suffix in ("", ".py"))
)
def test_a_part_imports_only_from_below(part):
    paths = [*PACKAGE.glob(f"{part}.py"), *(PACKAGE / part).rglob("*.py")]
    upward = {
        (path.name, other)
        for path in paths
        for other in imported_parts(path)
        if other != part and DEPTH[other] <= DEPTH[part]
    }
    assert paths and not upward
