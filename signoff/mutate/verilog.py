"""Tries each Verilog mutant on the regression's benches, the likeliest to notice first."""

from dataclasses import replace

from rsse.design import FRONT_ENDS, front_end_of
from rsse.errors import ToolError
from rsse.hardware.cosim.bench import Bench, Outcome, check_simulator, run_bench
from rsse.hardware.cosim.suites import SUITES, Case
from rsse.verilog.sources import RTL, rtl_sources
from signoff.mutate import verilog_rules
from signoff.mutate.mutant import Mutant

_SOFT = ("margin", "rivals", "queue", "reliability", "sova", "nulls", "zero_cycle")
_REGISTERS = ("table", "registers", "programmable", "wide_programmable")
_ADAPTIVE = ("decimator", "interpolator", "lms", "leveller", "slicer", "timing", "supervisor")
_IN_WINDOWS = ("dealer", "feeder", "gatherer", "collector")
_PATIENCE_SECONDS = {"icarus": 150, "verilator": 900}
_SHORTEST_TEST = "equals_the_model/stimulus=noiseless"

Rung = tuple[Bench, str, str | None]  # with a simulator, and one test or all


def _run(bench: Bench, simulator: str, test: str | None) -> Outcome:
    patience = _PATIENCE_SECONDS[simulator]
    return run_bench(bench, simulator, test=test, fail_fast=True, timeout_seconds=patience)


def _builds(case: Case, module: str) -> bool:
    """Tell whether the case has an instance of the module."""
    has = {name: name == front_end_of(case.design) for name in FRONT_ENDS}
    has |= dict.fromkeys(_SOFT, case.design.soft)
    has |= dict.fromkeys((*_ADAPTIVE, "accumulator", "sum", "erasures"), has["adaptive"])
    has["rescale"] = bool(case.design.equaliser)
    has["wide_equaliser"] = has["equaliser"]
    files = [path.name for path in rtl_sources(case.programmable, case.wide)]
    return has.get(module, True) and f"rsse_{module}.v" in files


def _estimate_cost(case: Case) -> float:
    design = case.design
    return design.trellis.states + (design.depth or 0) / 4 + (design.window or 0) / 500


def _own_tops(module: str) -> list[str]:
    """Return the modules whose benches test this one closely."""
    if module in _IN_WINDOWS:
        return [f"rsse_{module}", "rsse_windows"]
    shares_the_loop = module != "windows" and "SHARE" in (RTL / f"rsse_{module}.v").read_text()
    return [f"rsse_{module}", *["rsse_datapath"] * (shares_the_loop and module != "wide")]


class VerilogJudge:
    def __init__(self) -> None:
        for simulator in _PATIENCE_SECONDS:
            check_simulator(simulator)
        self._quick = SUITES["quick"]()
        rest = [case for case in SUITES["regression"]() if case not in self._quick]
        rest.sort(key=_estimate_cost)
        self._benches = {case: case.benches() for case in [*self._quick, *rest]}
        self._sound: list[tuple[Bench, str]] = []

    @staticmethod
    def mutants() -> dict[str, list[Mutant]]:
        """Return every mutant of every file."""
        texts = {path.name: path.read_text() for path in sorted(RTL.glob("*.v"))}
        return {file: list(verilog_rules.mutants(file, texts)) for file in texts}

    def _ladder(self, file: str) -> list[Rung]:
        """Return the module's own benches, a glance at each quick design, then every design.

        Icarus shows X and compiles at once, but is slow on a whole detector of any size.
        """
        module = file.removeprefix("rsse_").removesuffix(".v")
        own: list[Rung] = []
        glances: list[Rung] = []
        whole: list[Rung] = []
        for case, benches in self._benches.items():
            own += [(bench, "icarus", None) for bench in benches if bench.top in _own_tops(module)]
            tops = [bench for bench in benches if bench.top == "bench" and _builds(case, module)]
            simulator = "icarus" if case in self._quick else "verilator"
            if module in _REGISTERS:
                tops.reverse()
            elif case in self._quick:
                glances += [(bench, simulator, _SHORTEST_TEST) for bench in tops[:1]]
            whole += [(bench, simulator, None) for bench in tops]
        return own + glances + whole

    def _check_sound(self, bench: Bench, simulator: str, test: str) -> None:
        """A test that fails without any fault would seem to catch them all."""
        if (bench, test) not in self._sound:
            failures = _run(bench, simulator, test).failures
            if failures:
                raise ToolError(f"the {bench} bench fails with no fault put in: {failures}")
            self._sound.append((bench, test))

    def catcher(self, mutant: Mutant, briefly: bool) -> str | None:
        """Return the first test that fails, "" if none does, or None if it does not compile."""
        for bench, simulator, only in self._ladder(mutant.file)[: 1 if briefly else None]:
            faulty = replace(bench, sources={**bench.sources, mutant.file: mutant.text})
            outcome = _run(faulty, simulator, only)
            if not outcome.built:
                return None
            for test, why in outcome.failures.items():
                self._check_sound(bench, simulator, test)
                return f"{bench}.{test or why.splitlines()[0]}"
        return ""
