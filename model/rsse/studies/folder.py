"""A study's output folder: what it is, the counts so far, and the results.

`study.json` names the latest run. `counts.jsonl` gains a line for each block simulated, so a run
that is killed loses only the blocks in hand, and any later run on that channel can use them.
"""

import csv
import io
import itertools
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from filelock import FileLock, Timeout

import rsse
from rsse.errors import InputError
from rsse.files.atomic import write_text
from rsse.kernel.information import SUMS
from rsse.trellis import Trellis

# Of the files, and of the simulation: raise it if a seed would give other counts. Every earlier
# version is read.
VERSION = 3
_LINE_LENGTHS = (6, 7, 6 + SUMS, 7 + SUMS)  # hard and soft, without and with a count of slips

_CHANNEL = ("target", "taps", "iti", "iti_offset", "equaliser", "equaliser_delay", "oversampling")


def _identity(study: Mapping[str, Any]) -> dict[str, Any]:
    """Return what every run in one folder must share: the kind, the seed and the channel."""
    design = study.get("design") or study.get("channel") or {}
    shared = {name: study.get(name) for name in ("study", "seed", "medium", "itis")}
    shared["capture"] = (study.get("capture") or {}).get("digest")
    return shared | {name: (study.get(name), design.get(name)) for name in _CHANNEL}


class StudyFolder:
    """Holds one kind of study of one channel, for one run at a time. `kind` names its results."""

    def __init__(self, path: str | Path, kind: str, settings: Mapping[str, Any]) -> None:
        self.path, self._kind = Path(path), kind
        self._study = json.loads(json.dumps({"version": VERSION, "study": kind, **settings}))
        self._extends = False
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{path} is a file, but a study needs a folder")
        self.path.mkdir(parents=True, exist_ok=True)
        self._check()  # before the lock's file is made, so that a refusal leaves no trace
        self._lock = FileLock(self.path / ".lock", blocking=False)
        try:
            self._lock.acquire()
        except Timeout:
            raise InputError(f"another run is working in {path}") from None
        self._check()
        write_text(self.path / "study.json", json.dumps(self._study, indent=2) + "\n")
        self._journal = (self.path / "counts.jsonl").open("ab+", buffering=0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._journal.close()
        self._lock.release()

    def _check(self) -> None:
        try:
            held = json.loads((self.path / "study.json").read_bytes())
            theirs, version = _identity(held), held["version"]
        except FileNotFoundError:
            for taken in [*self.path.glob(f"{self._kind}.*"), *self.path.glob("counts.jsonl")]:
                raise InputError(
                    f"{taken} belongs to no study here: choose another folder"
                ) from None
            return
        except ValueError, TypeError, AttributeError, KeyError:
            raise InputError(
                f"{self.path / 'study.json'} is damaged: choose another folder"
            ) from None
        changed = [name for name, ours in _identity(self._study).items() if theirs[name] != ours]
        if changed := changed if version in range(1, VERSION + 1) else ["version"]:
            raise InputError(
                f"{self.path} holds a different study (it differs in {', '.join(changed)}): "
                "choose another folder"
            )

    def records(self) -> Iterator[list[Any]]:
        """Yield the journal's whole lines, and drop one that a kill cut short."""
        self._journal.seek(0)
        text = self._journal.read()
        whole = text[: text.rfind(b"\n") + 1]
        self._journal.truncate(len(whole))
        for number, line in enumerate(whole.splitlines(), 1):
            try:
                name, snr_db, *counts = json.loads(line)
                if 2 + len(counts) not in _LINE_LENGTHS:
                    raise ValueError
                yield [str(name), float(snr_db), *map(int, counts)]
            except ValueError, TypeError:
                raise InputError(f"{self._journal.name}, line {number}, is damaged") from None

    def record(self, records: Sequence[Sequence[Any]]) -> None:
        self._journal.write("".join(json.dumps(record) + "\n" for record in records).encode())

    def _held_results(self) -> Any:
        try:
            return json.loads((self.path / f"{self._kind}.json").read_bytes())
        except FileNotFoundError, ValueError:
            return None

    def extend[Row](self, name: str, row: Callable[..., Row]) -> list[Row]:
        """Return the rows held under `name`, which the new results must then include.

        There are none if the folder's results are at another BER or rate or on another
        decomposition of a capture, if only one of the runs is soft, or if a trellis and an engine
        stood for another detector.
        """
        held, ours = self._held_results(), self._study
        try:
            rows = [
                row(**each | {"trellis": Trellis(tuple(each["trellis"]))}) for each in held[name]
            ]
            detectors = [*held["detectors"]]
            detectors += [each for each in ours["detectors"] if each not in detectors]
            labels = {(*each["trellis"], each["engine"]) for each in detectors}
            alike = len(labels) == len(detectors) and len({"soft" in d for d in detectors}) == 1
        except ValueError, TypeError, KeyError:
            return []
        if not alike or any(held.get(n) != ours.get(n) for n in ("ber", "rate", "capture")):
            return []
        ours["detectors"], self._extends = detectors, True
        return rows

    def _set_aside(self) -> None:
        """Move the results to the first free number in earlier/."""
        earlier = self.path / "earlier"
        earlier.mkdir(exist_ok=True)
        stems = (f"{self._kind}-{number}" for number in itertools.count(1))
        stem = next(stem for stem in stems if not any(earlier.glob(f"{stem}.*")))
        for suffix in ("png", "csv", "json"):
            if (path := self.path / f"{self._kind}.{suffix}").exists():
                path.replace(earlier / f"{stem}.{suffix}")

    def write_results(self, results: Mapping[str, Any], rows: Sequence[Mapping[str, Any]]) -> None:
        """Write the study with its `results` as JSON, and `rows` as CSV. Lose none held before."""
        path = self.path / f"{self._kind}.json"
        text = json.dumps({**self._study, "rsse_version": rsse.__version__, **results}, indent=2)
        if path.exists() and not self._extends and self._held_results() != json.loads(text):
            self._set_aside()
        write_text(path, text + "\n")
        table = io.StringIO()
        columns = dict.fromkeys(name for row in rows for name in row)
        writer = csv.DictWriter(table, list(columns), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)
        write_text(self.path / f"{self._kind}.csv", table.getvalue())
