"""The faults that are made in Python."""

import ast
import re
from collections.abc import Iterator
from itertools import accumulate

from signoff.mutate.mutant import Mutant, changed

_OPERATORS = {
    "changed tie": {"<": "<=", "<=": "<", ">": ">=", ">=": ">"},
    "flipped comparison": {"<": ">", "<=": ">", ">": "<", ">=": "<", "==": "!=", "!=": "=="},
    "wrong operator": {"+": "-", "-": "+", "*": "+", "<<": ">>", ">>": "<<", "&": "|", "|": "&"},
}
_CALLS = {"min": "max", "max": "min", "minimum": "maximum", "maximum": "minimum"}
_CALLS |= {"argmin": "argmax", "floor": "ceil", "reversed": "list"}


def _code(node: ast.AST) -> Iterator[ast.AST]:
    """Yield the nodes that compute, leaving out messages, decorators and annotations."""
    yield node
    for name, value in ast.iter_fields(node):
        if name not in ("decorator_list", "annotation", "returns", "exc"):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST) and not isinstance(child, ast.JoinedStr):
                    yield from _code(child)


def mutants(file: str, text: str) -> Iterator[Mutant]:
    """Yield every mutant that the rules make of one file."""
    lines = text.splitlines(keepends=True)
    starts = [0, *accumulate(map(len, lines))]

    def span(node: ast.expr) -> tuple[int, int]:
        def place(line: int | None, byte: int | None) -> int:
            assert line is not None
            return starts[line - 1] + len(lines[line - 1].encode()[:byte].decode())

        return place(node.lineno, node.col_offset), place(node.end_lineno, node.end_col_offset)

    def between(left: ast.expr, right: ast.expr) -> Iterator[Mutant]:
        found = re.compile(r"[-+*/<>=!&|]+").search(text, span(left)[1], span(right)[0])
        for rule, changes in _OPERATORS.items():
            if found and found[0] in changes:
                yield changed(file, rule, text, *found.span(), changes[found[0]])

    for node in _code(ast.parse(text)):
        match node:
            case ast.BinOp(left=left, right=right) | ast.Compare(left=left, comparators=[right]):
                yield from between(left, right)
            case ast.Constant(value=int(value)) if not isinstance(value, bool):
                yield changed(file, "off by one", text, *span(node), str(value + 1))
            case ast.UnaryOp(op=ast.USub(), operand=ast.Name() | ast.Subscript()):
                yield changed(file, "lost sign", text, span(node)[0], span(node)[0] + 1, "")
            case ast.Call(func=ast.Name(id="wrap"), args=[inner, _]):
                yield changed(file, "lost wrap", text, *span(node), f"({ast.unparse(inner)})")
            case ast.Call(func=ast.Name(id=name) | ast.Attribute(attr=name)) if name in _CALLS:
                end = span(node.func)[1]
                yield changed(file, "opposite function", text, end - len(name), end, _CALLS[name])
