"""The design of a study's command, on which `--medium` and `--rate` bear."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import rsse
from rsse import limits
from rsse.cli.common_options import design_from
from rsse.cli.console import note
from rsse.cli.study_options import Study
from rsse.cli.unused import flag_given
from rsse.design import OPTIONS, Design, design_from_options, flag_of, names_a_format
from rsse.errors import InputError, split_list, whole_number
from rsse.files.designs import load_design
from rsse.files.source import Source
from rsse.options import FRONT_END

if TYPE_CHECKING:
    from rsse.studies.recording import Recording

_TARGET_TAPS = 4
# What only raw read-back can judge.
_RAW = [
    n for n, about in OPTIONS.items() if about.part == FRONT_END or about.needs == "oversampling"
]


def _stand_ins(
    held: Design | None, flags: Mapping[str, Any], more: Sequence[str], adaptive: bool
) -> dict[str, Any]:
    """Return an equaliser and a target that hold the place of those to be designed.

    The trellis and the word lengths can then be checked as for any other design.
    """
    from rsse.studies.frames import LOOP_GAINS
    from rsse.studies.link import MEDIUMS_OWN

    for name in flags:
        if name in MEDIUMS_OWN:
            raise InputError(
                f"with --medium, the front end is designed for it: leave out {flag_of(name)}. "
                "The medium has oversampling, asymmetry and highpass, and --adaptive follows them"
            )
        if OPTIONS[name].needs == "oversampling" and not adaptive:
            raise InputError(f"{flag_of(name)} belongs to the adaptive front end: add --adaptive")
        if name in LOOP_GAINS and flags[name] == getattr(Design, name):
            note(f"{flag_of(name)} has its default, so the medium may be given a faster loop")
    for name in ("target", "iti", "iti_offset", "equaliser_delay", "free_start"):
        if name in flags and flags[name] is not True:
            raise InputError(
                "with --medium, the equaliser and the target are designed for it: "
                f"leave out {flag_given(name, flags[name])}"
            )
    lists = [split_list(text) for text in (flags.get("trellis", "ml"), *more)]
    implied = [len(items) + 1 for items in lists if "".join(items).lower() != "ml"]
    lengths = [flags.get("taps"), *implied, held and len(held.target), _TARGET_TAPS]
    taps = whole_number("taps", next(n for n in lengths if n is not None), *limits.TAPS)
    stand_ins = {"target": ";".join(["1,0,0,1"] * taps), "taps": taps, "equaliser": "1,0,0,1"}
    return stand_ins | ({"oversampling": 1} if adaptive else {})


def study_design(
    path: Path | None,
    flags: Mapping[str, Any],
    study: Study,
    rate: float | None = None,
    trellises: Sequence[str] | None = None,
    captured: bool = False,
) -> tuple[Design, Study]:
    """Return the design of a file and the typed `flags`, and the study with any taps to design."""
    from rsse.studies.link import DEFAULT_EQUALISER_TAPS

    adaptive, equaliser_taps = study.adaptive, study.equaliser_taps
    given = dict(flags) if rate is None else {"soft": True, **flags}
    if study.medium is None:
        design = design_from(path, given)
        if design.equaliser and not (adaptive or captured):
            what = "the adaptive front end" if design.oversampling else "the equaliser"
            note(
                f"without --medium or --capture, {what} is left out: this is the design's target "
                "in white noise, with the SNR at the equaliser's output"
            )
        return design, study

    held = load_design(path) if path else None
    own = "equaliser" in given or (held and held.equaliser)
    if adaptive and "equaliser" in given and "oversampling" not in given:
        raise InputError(
            "--adaptive designs the weights: leave out --equaliser-weights, or give --oversampling "
            "in its place"
        )
    if own and (not adaptive or "oversampling" in given or (held and held.oversampling)):
        if equaliser_taps is not None:
            note("--equaliser has no effect: the design has an equaliser of its own, which is used")
        equaliser_taps = None
    else:
        given |= _stand_ins(held, flags, trellises or (), adaptive)
        if equaliser_taps is None:
            equaliser_taps = len((held and held.equaliser) or ()) or DEFAULT_EQUALISER_TAPS
        if held and held.equaliser:
            given["equaliser_delay"] = 0
            note(f"{path} is not adaptive, so an equaliser and a target are designed in its place")
        elif held:
            note(f"{path} has no equaliser, so a target for the medium replaces its own")
    if held and held.trellis.is_ml:
        given.setdefault("trellis", "ml")
    design = held.replace(**given) if held else design_from_options(given)
    return design, replace(study, equaliser_taps=equaliser_taps)


def recorded_design(
    path: Path | None,
    flags: Mapping[str, Any],
    study: Study,
    capture: Source | None,
    truth: Source | None,
    rate: float | None,
    trellises: Sequence[str] | None = None,
) -> tuple[Design, Study, Recording | None]:
    """Return what `study_design` does, and then any capture."""
    from rsse.studies.link import check_capture
    from rsse.studies.recording import Recording

    check_capture(capture, truth, study.medium, study.equaliser_taps, study.adaptive)
    if capture and not (path or "target" in flags):
        raise InputError(
            "a capture is judged through its fit: give the --design that rsse fit saves"
        )
    design, study = study_design(path, flags, study, rate, trellises, bool(capture))
    if capture and study.seed:
        note("--seed has no effect: a capture has its own data and noise")
    return design, study, Recording(design, capture, truth) if capture else None


def note_length(recording: Recording | None, ci_db: float | None, wanted_db: float) -> None:
    """Say how long a capture would have to be, if its interval is wider than was wanted."""
    if recording and ci_db and ci_db > wanted_db:
        length = recording.longer((ci_db / wanted_db) ** 2)
        note(f"this capture gives a loss to ±{ci_db:.3f} dB: ±{wanted_db:.3g} needs about {length}")


def uncounted(design: Design, raw: object, engines: Sequence[str] | None) -> list[str]:
    """Return the design options, or their groups, that reach no count on these engines.

    `raw` is the medium or the capture, if there is one.
    """
    if not ("fixed" in engines if engines else names_a_format(design)):
        return ["noise", "start", "capture", "format", "windows"]
    return ["noise"] if raw else ["noise", "capture", *_RAW * bool(design.equaliser)]


def refuse_hard(flags: Mapping[str, Any], rate: float | None) -> None:
    if rate is not None and flags.get("soft") is False:
        raise InputError("--rate judges soft output here: leave out --hard")


def about(design: Design, study: Study, recording: Recording | None = None) -> dict[str, Any]:
    """Return what a study's JSON says of its channel."""
    from rsse.studies.link import linked

    design, link = linked(design, study.medium, study.equaliser_taps, study.adaptive, recording)
    release = {"seed": study.seed, "rsse_version": rsse.__version__}
    return {"design": link.options(design), **link.settings(), **release}
