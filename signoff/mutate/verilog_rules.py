"""The faults that are made in Verilog."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from signoff.mutate.mutant import Mutant, changed

_SIGNAL = r"[a-z_]+(?:\[[^][]*\])?"

# For each kind of fault, (pattern, replacement).
Rules = dict[str, list[tuple[str, str | Callable[[re.Match[str]], str]]]]

RULES: Rules = {
    "flipped comparison": [
        (" == ", " != "),
        (" != ", " == "),
        (" > ", " < "),
        (r"\bdifference\[", "!difference["),
    ],
    "changed tie": [
        (" > ", " >= "),
        (" >= ", " > "),
        (" < ", " <= "),
        (r"\bdifference\[[^]]*\]", r"(\g<0> || difference == 0)"),
    ],
    "lost sign extension": [
        (r"(?<=\{)[a-z_]+\[\w+-1\](?=[},])", "1'b0"),
        (r"\b(reg|wire) signed\b", r"\1"),
        (r"\$signed", "$unsigned"),
    ],
    "off by one": [
        (r" [-+] 1(?:'b1)?\b(?!')", ""),
        (r"(?<=[a-z]\[)\d(?=\])", lambda match: str(int(match[0]) ^ 1)),
        (r"(?<=<= )0;", "1;"),
        (r"1'b[01]", lambda match: f"1'b{int(match[0][-1]) ^ 1}"),
        (" >> 1;", " >> 2;"),
    ],
    "dropped reset": [(r"(?<=\()rst(?=\)[^,]|\),| \|\|)", "1'b0")],
    "dropped enable": [
        (r"(?<=\()(enable|step|exchange|s_ready|free|\w+_reg)(?=\) | &&)", "1'b1"),
        (r"(?<=\.enable\()enable|(?<== )enable", "1'b1"),
    ],
    "swapped wire": [
        (rf"\? ({_SIGNAL}) : ({_SIGNAL})(?=;)", r"? \2 : \1"),
        (rf"\{{({_SIGNAL}), ({_SIGNAL})(?=[,}}])(?!.*\}} <= 0;)", r"{\2, \1"),
        (r"(?s)(\.\w+)\(([a-z_]+)\),(\s+\.\w+)\(([a-z_]+)\)", r"\1(\4),\3(\2)"),
    ],
    "wrong operator": [
        (r" \+ (?=[a-z])", " - "),
        (r" - (?=[a-z~])", " + "),
        (" && ", " || "),
        (r" \|\| ", " && "),
        (r" \^ ", " | "),
        (r"[!~](?=[a-z])", ""),
    ],
}

# These change what RULES spare, and only downwards: a wider word is no fault, and a longer loop may
# never end.
SIZE_RULES: Rules = {
    "narrower word": [
        (r"(?m)^( +(?:reg|wire)(?: signed)? +\[) *([^]:?]+):(?=\d\] (?!unused))", r"\1\2-1:"),
        (r"(localparam \w+_BITS = )(.+);", r"\1(\2) - 1;"),
    ],
    "shorter loop": [
        (r"(for \([^;]+; [^;]+ <=? [^;]+);", r"\1 - 1;"),
        (r"(for \([^;]+; \w+ >)=", r"\1"),
        (r"(for \(\w+ = \d)(?=;)", r"\1 + 1"),
    ],
}

# Left alone: what is not logic, and what the cocotb regression is not meant to judge.
_SPARED = re.compile(
    r"""//.*
    | (?s:^module .*? ^\);)                             # ports, and defaults that are overridden
    | (?s:\ \ function\ integer\ state_count\( .*? endfunction)  # refusal of bad parameters
    | .* begin\ :\ bad_ .*
    | .* wire\ unused\w*\ = .*                          # for the linter alone
    """,
    re.VERBOSE | re.MULTILINE,
)
_SIZES = re.compile(r"for \(.*\)(?= (begin|if|\S+ =))|(?<= )\[[^]]*\]")
_INSTANCE = re.compile(r"(?ms)^ *(?P<module>rsse_\w+) #\(.*?\) (?P<name>\w+) \(.*?^ *\);")
_CONNECTION = re.compile(r"(?m)^ *\.(?P<name>\w+) *\((?P<value>.+?)\),? *#*$")


def _blanked(pattern: re.Pattern[str], text: str) -> str:
    return pattern.sub(lambda match: re.sub(".", "#", match[0]), text)


def _cuts(code: str, library: Mapping[str, str]) -> Iterator[tuple[str, int, int, str]]:
    """Yield each way to lose a parameter or a port that a module passes on to another."""
    for instance in _INSTANCE.finditer(code):
        inner = re.sub("//.*", "", library[f"{instance['module']}.v"])
        for joined in _CONNECTION.finditer(code, *instance.span()):
            name, value, span = joined["name"], joined["value"], joined.span("value")
            if name.isupper():
                if not re.search(rf"parameter {name} *= {re.escape(value)}[,\s]", inner):
                    yield "dropped parameter", *span, ""
            elif name == "clk" or value.startswith(("unused", "1'b")):
                continue
            elif re.search(rf"(?m)^ *input .* {name}\b", inner):
                # A signal against itself is zeros of the right width.
                yield "tied port", *span, f"({value}) ^ ({value})"
                yield "tied port", *span, f"({value}) ~^ ({value})"
            else:
                yield "tied port", *span, ""


def mutants(file: str, library: Mapping[str, str]) -> Iterator[Mutant]:
    """Yield every mutant that the rules make of one file of a `library` of texts by name."""
    text = library[file]
    code = _blanked(_SPARED, text)
    changes = list(_cuts(code, library))
    for rules, subject in ((RULES, _blanked(_SIZES, code)), (SIZE_RULES, code)):
        for rule, patterns in rules.items():
            for pattern, replacement in patterns:
                for match in re.finditer(pattern, subject):
                    new = replacement(match) if callable(replacement) else match.expand(replacement)
                    changes += [(rule, *match.span(), new)] * (new != match[0])

    instances = list(_INSTANCE.finditer(code))
    for rule, start, end, new in changes:
        mutant = changed(file, rule, text, start, end, new)
        # Many instances have a line such as `.rst(rst),`, so its name says whose it is.
        within = "".join(f"{i['name']} " for i in instances if i.start() <= start < i.end())
        yield replace(mutant, line=within + mutant.line)
