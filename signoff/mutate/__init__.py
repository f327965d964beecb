"""Single faults, made by rule in the Verilog and the golden model, that the tests must catch."""

import shlex
import tomllib
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path

from rsse.files.atomic import write_text
from signoff.checks import BUILD, Options, Report
from signoff.mutate.model import ModelJudge
from signoff.mutate.mutant import Mutant, sample
from signoff.mutate.verilog import VerilogJudge

LEAST_VERILOG_MUTANTS = 100
_FATES = ("caught", "equivalent", "survived", "did not compile")


def equivalents() -> dict[str, str]:
    """Return, by name, why each listed mutant cannot change behaviour."""
    listed = tomllib.loads(Path(__file__).with_name("equivalent.toml").read_text())
    return {f"{file}: {line}": why for file, lines in listed.items() for line, why in lines.items()}


def _fate(catcher: str | None) -> str:
    return "(does not compile)" if catcher is None else f"({catcher or 'not caught'})"


def summary(
    mutants: Sequence[Mutant], catchers: Sequence[str | None], excused: Mapping[str, str]
) -> Report:
    """Return a row for each file. Only a listed mutant may survive, and it must."""
    report = Report(["file", *_FATES])
    fates: dict[str, Counter[str]] = defaultdict(Counter)
    totals: dict[str, Counter[str]] = defaultdict(Counter)
    for mutant, catcher in zip(mutants, catchers, strict=True):
        listed = str(mutant) in excused
        unnoticed = "equivalent" if listed else "survived"
        fate = "did not compile" if catcher is None else "caught" if catcher else unnoticed
        fates[mutant.file][fate] += 1
        totals["the Verilog" if mutant.file.endswith(".v") else "the model"][fate] += 1
        if fate == "survived":
            report.failures.append(
                f"no test notices this ({mutant.rule}): {shlex.quote(str(mutant))}"
            )
        elif catcher and listed:
            report.failures.append(f"listed as equivalent, but {catcher} notices it: {mutant}")
    report.rows = [
        [name, *(own[fate] for fate in _FATES)] for name, own in (fates | totals).items()
    ]
    return report


def run(options: Options) -> Report:
    both: list[VerilogJudge | ModelJudge] = [VerilogJudge(), ModelJudge()]
    judges = {
        mutant: judge
        for judge in both
        for found in judge.mutants().values()
        for mutant in options.chosen(
            sample(found, 1 if options.quick else 4 + len(found) // 16, options.seed)
        )
    }
    mutants, excused = list(judges), equivalents()
    # A listed mutant meets only its first test, as a check on the list.
    catchers = options.map(
        lambda m: judges[m].catcher(m, briefly=str(m) in excused), mutants, _fate
    )
    report = summary(mutants, catchers, excused)

    compiled = [m for m, catcher in zip(mutants, catchers, strict=True) if catcher is not None]
    count = sum(mutant.file.endswith(".v") for mutant in compiled)
    if count < (0 if options.only else 1 if options.quick else LEAST_VERILOG_MUTANTS):
        report.failures.append(f"only {count} Verilog mutants compiled")
    listing = BUILD / f"mutants{options.suffix}.tsv"
    fates = map(_fate, catchers)
    write_text(
        listing, "".join(f"{m.rule}\t{m}\t{f}\n" for m, f in zip(mutants, fates, strict=True))
    )
    report.notes.append(f"Each mutant, with the test that caught it, is in {listing}.")
    return report
