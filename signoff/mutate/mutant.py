"""A single fault in one line of a source file, and a fair sample of many."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import zip_longest


@dataclass(frozen=True)
class Mutant:
    """Its name holds no line number, so edits elsewhere in the file leave the name alone."""

    file: str
    rule: str
    line: str  # after the change, stripped
    text: str = field(repr=False)  # of the whole file, after the change

    def __str__(self) -> str:
        return f"{self.file}: {self.line}"


def changed(file: str, rule: str, text: str, start: int, end: int, new: str) -> Mutant:
    """Return the mutant that has `new` in place of `text[start:end]`."""
    result = text[:start] + new + text[end:]
    line = result[result.rfind("\n", 0, start) + 1 :].partition("\n")[0]
    code = line.partition("  # " if file.endswith(".py") else "//")[0]
    return Mutant(file, rule, " ".join(code.split()), result)


def sample(mutants: Iterable[Mutant], count: int, seed: int) -> list[Mutant]:
    """Return `count` of one file's mutants, taking from each rule in turn.

    The order comes from a hash of each name, so a small edit changes little of the sample.
    """
    by_rule: dict[str, list[Mutant]] = defaultdict(list)
    for mutant in sorted(mutants, key=lambda m: hashlib.sha256(f"{seed} {m}".encode()).digest()):
        by_rule[mutant.rule].append(mutant)
    return [mutant for turn in zip_longest(*by_rule.values()) for mutant in turn if mutant][:count]
