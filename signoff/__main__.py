"""`python -m signoff CHECK`. Exits 0 on a pass, 1 on a failure and 2 if the check cannot run."""

import argparse
import sys
from importlib import import_module

from rsse import limits
from rsse.errors import InputError, ToolError, whole_number
from rsse.files.atomic import write_text
from rsse.machine.workers import checked_jobs
from signoff.checks import BUILD, Options, Report, cpu_seconds

CHECKS = ("lint", "formal", "mutate", "soak", "netlist", "coverage")


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m signoff", description=__doc__)
    parser.add_argument("check", choices=CHECKS)
    parser.add_argument("--quick", action="store_true", help="run a small part, for CI")
    parser.add_argument("--only", default="", help="run the items whose names hold this text")
    parser.add_argument("--seed", type=int, default=0, help="seed of the stimulus or the faults")
    parser.add_argument("--jobs", type=int, help="items to run at once (default: one a core)")
    given, began = parser.parse_args(arguments), cpu_seconds()
    BUILD.mkdir(parents=True, exist_ok=True)
    try:
        seed = whole_number("seed", given.seed, 0, limits.SEED)
        options = Options(given.quick, given.only, seed, checked_jobs(given.jobs))
        report: Report = import_module(f"signoff.{given.check}").run(options)
    except (InputError, ToolError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    name = given.check + options.suffix
    verdict = "passed" if report.passed else "FAILED"
    text = f"{report}\n\n{name} {verdict} in {cpu_seconds() - began:.0f} CPU-seconds\n"
    print(text, end="")
    write_text(BUILD / f"{name}.txt", text)
    return 0 if report.passed else 1


if __name__ == "__main__":
    sys.exit(main())
