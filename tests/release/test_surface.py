"""Each name, flag, JSON key and port in the last release's manual exists."""

import dataclasses
import inspect
import json
import re
from operator import attrgetter
from pathlib import Path

import pytest

import rsse
import rsse.fixed
from rsse.verilog.sources import RTL

RELEASED = json.loads((Path(__file__).parent / "0.3.0" / "surface.json").read_text())


def list_result_classes(function):
    """Yield the dataclasses that `function` returns, and those that they hold."""
    pending = [inspect.signature(function).return_annotation]
    while pending:
        annotation = pending.pop()
        pending += getattr(annotation, "__args__", ())
        if dataclasses.is_dataclass(annotation):
            yield annotation
            pending += [field.type for field in dataclasses.fields(annotation)]


def list_key_paths(value, prefix=""):
    """Return the dotted path of every key in a JSON value."""
    if isinstance(value, list):
        return {path for item in value for path in list_key_paths(item, prefix)}
    if not isinstance(value, dict):
        return set()
    nested = (list_key_paths(item, f"{prefix}{key}.") for key, item in value.items())
    return {f"{prefix}{key}" for key in value}.union(*nested)


def test_each_documented_call_binds():
    """The reference shows a function's arguments in order, and a dataclass's fields by name."""
    for name, call in RELEASED["calls"].items():
        function = attrgetter(name.removeprefix("rsse."))(rsse)
        if not (call["positional"] or call["keywords"]):
            continue
        signature = inspect.signature(function)
        instance = {"self": "self"} if "self" in signature.parameters else {}
        positional = [*instance, *call["positional"]]
        bound = signature.bind(*positional, **{keyword: keyword for keyword in call["keywords"]})
        assert all(parameter == value for parameter, value in bound.arguments.items()), name
        signature.bind(**instance, **dict.fromkeys(call["required"]))


def test_each_documented_member_exists():
    public = [getattr(module, name) for module in (rsse, rsse.fixed) for name in module.__all__]
    classes = {
        each.__name__: each
        for value in public
        for each in ([value] if inspect.isclass(value) else list_result_classes(value))
    }
    for name, members in RELEASED["members"].items():
        actual = {*dir(classes[name]), *getattr(classes[name], "__dataclass_fields__", ())}
        assert set(members) <= actual, name


def test_each_flag_exists(cli):
    for command, flags in RELEASED["flags"].items():
        for flag in flags:
            # A flag that exists gets as far as the one after it, with or without a value.
            refusal = cli(command, flag, "1", "--never-a-flag").err
            assert re.search(r"No such option[^-]+(-[\w-]+)", refusal)[1] == "--never-a-flag", flag


@pytest.mark.usefixtures("short_traces")
def test_each_json_key_exists(cli):
    for command, keys in RELEASED["json_keys"].items():  # later ones read the files of earlier ones
        assert set(keys) <= list_key_paths(cli(*command.split(), "--json").json), command


@pytest.mark.parametrize("module", RELEASED["verilog"])
def test_each_port_and_documented_parameter_exists(module):
    source = re.sub("//.*", "", (RTL / f"{module}.v").read_text())
    header, expected = re.search(r"(?ms)^module .*?^\);", source)[0], RELEASED["verilog"][module]
    parameters = re.findall(r"\bparameter\s+(?:\[.*?\]\s+)?(\w+)\s*=", header)
    ports = re.findall(r"\b(input|output)\s+wire\s+(?:\[.*\]\s+)?(\w+)", header)
    assert set(expected["parameters"]) <= set(parameters)
    assert expected["ports"].items() <= {name: direction for direction, name in ports}.items()
