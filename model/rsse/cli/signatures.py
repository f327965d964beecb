"""Typer finds a command's options in its signature, so a shared group of them is added there."""

import inspect
from collections.abc import Callable, Iterable
from inspect import Parameter
from typing import Annotated, Any

Command = Callable[..., None]


def parameters_of(function: Callable[..., Any]) -> dict[str, Parameter]:
    return dict(inspect.signature(function).parameters)


def parameter(name: str, kind: Any, info: Any, default: Any = None) -> Parameter:
    """Return a parameter of this type, for Typer's option or argument `info`."""
    annotation: Any = Annotated[kind, info]
    return Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def declared(run: Command, parameters: Iterable[Parameter]) -> Command:
    """Return `run`, which takes any keywords, as a function with these parameters."""
    keywords = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in parameters]
    run.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    run.__annotations__ = {each.name: each.annotation for each in keywords}
    return run
