"""Proofs by induction. Each must also meet its covers, and fail once a fault is put in."""

import re
from collections.abc import Sequence

from signoff.checks import BUILD, Options, Report
from signoff.formal import sby
from signoff.formal.proofs import Proof, proofs


def check(proof: Proof) -> tuple[Sequence[object], list[str]]:
    """Return the proof's row in the report, and its failures."""
    folder = BUILD / "formal" / re.sub(r"\W+", "_", proof.name).strip("_")
    breaks = proof.fault.breaks
    proved, covered, broken = (
        sby.solve(sources, proof.top, proof.parameters, mode, depth, folder / task, breaks)
        for sources, mode, depth, task in (
            (proof.sources, "bmc" if proof.bounded else "prove", proof.depth, "claim"),
            (proof.sources, "cover", proof.reach, "covers"),
            (proof.faulty_sources(), "fail", proof.reach, "fault"),
        )
    )
    method = "bounded check, depth" if proof.bounded else "induction, k ="
    verdicts = [
        (proved, proved.status == "PASS" and proved.asserts > 0, f"{method} {proof.depth}"),
        (covered, covered.status == "PASS" and covered.covers > 0, f"{covered.covers} met"),
        (broken, broken.status == "FAIL", f"caught: {proof.fault.meaning}"),
    ]
    cells = [text if good else "FAILED" for _, good, text in verdicts]
    failures = [
        f"{proof}: {task} gave {answer.status}: {answer.detail}"
        for task, (answer, good, _) in zip(
            ("the proof", "covering", "the fault"), verdicts, strict=True
        )
        if not good
    ]
    return [proof, proved.asserts, *cells], failures


def run(options: Options) -> Report:
    sby.check_installed()
    chosen = options.chosen(proof for proof in proofs() if proof.quick or not options.quick)
    report = Report(["proof", "assertions", "method", "covers", "fault"])
    for row, failures in options.map(check, chosen, lambda result: "FAILED" * bool(result[1])):
        report.rows.append(row)
        report.failures += failures
    return report
