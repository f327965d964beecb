"""The paper's tables and figures, regenerated beside its published values."""

import json
from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import rsse
from rsse import limits
from rsse.errors import InputError, suggestion, whole_number
from rsse.files.atomic import write_text
from rsse.machine.workers import checked_jobs
from rsse.paper.comparison import Table
from rsse.paper.distances import distance_tables
from rsse.paper.figures import figures
from rsse.paper.losses import loss_tables
from rsse.paper.run import Run
from rsse.plots.figure import save_figure
from rsse.studies.arguments import takes_numpy
from rsse.targets import NAMED_TARGETS

VERSION = 1


@dataclass(frozen=True)
class PaperReport:
    """What `reproduce_paper` wrote. `figures` are file names in its folder."""

    tables: tuple[Table, ...]
    figures: tuple[str, ...]
    seed: int
    quick: bool

    def as_dict(self) -> dict[str, Any]:
        return {"version": VERSION, "rsse_version": rsse.__version__, **asdict(self)}

    def markdown(self) -> str:
        """Return the tables and the figures as one page."""
        parts = [
            "# Fan, Thapar and Siegel (arXiv 1602.05511), regenerated\n",
            f"Made by rsse {rsse.__version__} with seed {self.seed}"
            f"{', in a quick and rough run' * self.quick}. "
            "Error rates and losses are simulated, and ± marks a 95% interval.\n",
            *(table.markdown() for table in self.tables),
            "## Figures\n",
            *(f"![{Path(name).stem}]({name})\n" for name in self.figures),
        ]
        return "\n".join(parts)


@takes_numpy
def reproduce_paper(
    out: str | Path,
    *,
    only: Iterable[str] | None = None,
    quick: bool = False,
    seed: int = 0,
    jobs: int | None = None,
    progress: Callable[[str], None] | None = None,
) -> PaperReport:
    """Regenerate the paper's tables and figures in the folder `out`. The same call resumes.

    report.md shows everything, and paper.json holds the tables. `only` keeps to some of the
    named targets. `quick` simulates far less: losses to ±0.1 dB, and curves to about 1e-5.
    `progress` is told of each step.
    """
    targets = frozenset([only] if isinstance(only, str) else only or NAMED_TARGETS)
    for name in targets.difference(NAMED_TARGETS):
        raise InputError(f"the paper has no target {name!r}: {suggestion(name, NAMED_TARGETS)}")
    seed, jobs = whole_number("seed", seed, 0, limits.SEED), checked_jobs(jobs)
    run = Run(Path(out), targets, quick, seed, jobs, progress or (lambda _: None))
    if run.folder.exists() and not run.folder.is_dir():
        raise InputError(f"{out} is a file, but the results need a folder")
    run.folder.mkdir(parents=True, exist_ok=True)

    tables, names = (*loss_tables(run), *distance_tables(targets)), []
    for name, figure in figures(run):
        names.append(f"{name}.png")
        save_figure(figure, run.folder / names[-1])
    report = PaperReport(tables, tuple(names), seed, quick)
    write_text(run.folder / "paper.json", json.dumps(report.as_dict(), indent=2) + "\n")
    write_text(run.folder / "report.md", report.markdown())
    return report
