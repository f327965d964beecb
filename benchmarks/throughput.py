"""Routes the wide core, and prints the rows of its table in docs/area-and-clock.md.

Each argument is a build: its symbols a clock, and an s for soft output. The default is all of them.
"""

import sys

from rsse.design import Design
from rsse.hardware.synthesis import synthesize

BUILDS = ("1", "4", "4s", "8")


def row(build: str) -> str:
    symbols, soft = int(build.removesuffix("s")), build.endswith("s")
    found = synthesize(Design("minphase1", trellis="4,2,2", soft=soft, symbols_per_clock=symbols))
    assert found.msymbols_per_s
    cells = [f"P = {symbols}", "soft" if soft else "hard", f"{found.luts:,}", f"{found.ffs:,}"]
    cells += [f"{found.brams}", f"{found.fmax_mhz}", f"{found.msymbols_per_s / 500:.2f}"]
    return f"| {' | '.join(cells)} | {1000 * found.msymbols_per_s / found.luts:.1f} |"


if __name__ == "__main__":
    for name in sys.argv[1:] or BUILDS:
        print(row(name), flush=True)
