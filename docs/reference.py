"""Writes reference.md from the docstrings of the public names. `make reference` runs it."""

import ast
import dataclasses
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import rsse
import rsse.fixed
from rsse.design import OPTIONS
from rsse.files.atomic import write_text

# Each section, and the parts of the package whose public names it has.
SECTIONS = {
    "Designs": "design trellis",
    "Simulated read-back": "channel medium",
    "Files": "files",
    "Detection": "engines",
    "Fitting": "fit plots",
    "Error events": "analysis",
    "Studies": "studies paper",
    "Hardware": "hardware",
    "Errors and warnings": "errors",
    "The golden model": "fixed",
}
PUBLIC = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (rsse, rsse.fixed)
    for name in sorted(module.__all__)
}


def code(text: str) -> str:
    return f"```python\n{text}\n```"


def prose(value: Any) -> Iterator[str]:
    """Yield the paragraphs of a docstring, with its examples fenced and its pages linked."""
    for paragraph in inspect.cleandoc(value.__doc__).split("\n\n"):
        linked = re.sub(r"docs/([\w-]+\.md)", r"[\1](\1)", paragraph)
        yield code(paragraph) if paragraph.startswith(">>>") else linked


def parsed(value: Any) -> tuple[Any, list[str]]:
    source = textwrap.dedent(inspect.getsource(value))
    return ast.parse(source).body[0], source.splitlines()


def signature(name: str, function: Any) -> str:
    """Return a call as the source declares it, so that a type keeps its short name."""
    node, _ = parsed(function)
    arguments = re.sub(r"^(self|cls)(, )?", "", ast.unparse(node.args)).replace("=", " = ")
    result = "" if function.__name__ == "__init__" else f" -> {ast.unparse(node.returns)}"
    call = re.sub(r"(: |-> )'(.*?)'", r"\1\2", f"{name}({arguments}){result}")
    words = re.split(r"(?<=,) (?=\*|\w+:)", call)
    text = " ".join(word.replace(" ", "~") for word in words)
    lines = textwrap.wrap(text, 96, subsequent_indent="    ", break_on_hyphens=False)
    return code("\n".join(lines).replace("~", " "))


def ancestry(kind: type) -> list[type]:
    return [base for base in reversed(kind.__mro__) if base.__module__.startswith("rsse.")]


def field_lines(kind: type) -> Iterator[str]:
    """Yield the source of a dataclass's fields, with their comments."""
    for node, lines in map(parsed, ancestry(kind)):
        start = node.body[0].end_lineno if ast.get_docstring(node) else node.lineno
        end = max(each.end_lineno or 0 for each in node.body if isinstance(each, ast.AnnAssign))
        for line in filter(None, lines[start:end]):
            line = re.sub(r" = field\(.*?\)(?=  #|$)|  # type: .*", "", line.strip())
            yield re.sub(r"Parsed\[.*, (\w+)\]", r"\1", line)


def option_table() -> str:
    rows = (
        f"| `{name}` | {about.needs and f'`{about.needs}`'} | {about.help} |"
        for name, about in OPTIONS.items()
    )
    return "\n".join(["| option | needs | meaning |", "| --- | --- | --- |", *rows])


def members(kind: type) -> Iterator[str]:
    """Yield a list of a class's properties, and then each of its methods."""
    taken = getattr(kind, "__dataclass_fields__", {})
    found = {name: value for base in ancestry(kind) for name, value in vars(base).items()}
    told, bare, methods = [], [], []
    for name, member in found.items():
        if name.startswith("_") or name in taken:
            continue
        function = getattr(member, "fget", None) or getattr(member, "func", None)
        if inspect.isfunction(function) and function.__doc__:
            told.append(f"- `{name}`: {' '.join(function.__doc__.split())}")
        elif not function and (method := getattr(kind, name)).__doc__:
            methods += [signature(f"{kind.__name__}.{name}", method), *prose(method)]
        else:
            bare.append(f"`{name}`" if function else f"`{name}()`")
    told += [f"- Also {', '.join(bare)}."] if bare else []
    yield from ["\n".join(told)] * bool(told) + methods


def has_fields(kind: Any) -> bool:
    return inspect.isclass(kind) and dataclasses.is_dataclass(kind)


def results(annotation: Any) -> Iterator[type]:
    """Yield the package's dataclasses in a type, and those that they hold."""
    for inner in getattr(annotation, "__args__", ()):
        yield from results(inner)
    if has_fields(annotation) and annotation not in PUBLIC.values():
        yield annotation
        for field in dataclasses.fields(annotation):
            yield from results(field.type) if field.repr else ()


def entry(heading: str, value: Any) -> Iterator[str]:
    yield heading
    if inspect.isfunction(value):
        yield signature(value.__name__, value)
    elif "__init__" in vars(value) and not has_fields(value):
        yield signature(value.__name__, value.__init__)
    if inspect.isfunction(value) or ast.get_docstring(parsed(value)[0]):
        yield from prose(value)
    if value is rsse.Design:
        yield option_table()
    elif has_fields(value):
        yield code("\n".join(field_lines(value)))
    if inspect.isclass(value):
        yield from members(value)


def page() -> str:
    index, body, shown = ["| | names |", "| --- | --- |"], [], set()
    waiting = dict(PUBLIC)
    for title, parts in SECTIONS.items():
        body.append(f"## {title}")
        names = [n for n in PUBLIC if PUBLIC[n].__module__.split(".")[1] in parts.split()]
        links = (f"[`{n.split('.')[-1]}`](#{n.replace('.', '').lower()})" for n in names)
        index.append(f"| {title} | {', '.join(links)} |")
        for name in names:
            body += entry(f"### `{name}`", value := waiting.pop(name))
            for kind in results(inspect.get_annotations(value).get("return")):
                body += () if kind in shown else entry(f"#### `{kind.__name__}`", kind)
                shown.add(kind)
    assert not waiting, f"no section has {', '.join(waiting)}"
    note = "`make reference` writes this page from the docstrings. [Python](python.md) is a guide."
    _, *common = prose(rsse)
    return "\n\n".join(["# Python reference", note, *common, "\n".join(index), *body]) + "\n"


if __name__ == "__main__":
    write_text(Path(__file__).with_suffix(".md"), page())
