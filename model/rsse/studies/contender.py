"""The detectors that a study compares, and the names under which their counts are kept."""

import hashlib
import json
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

from rsse.design import (
    Design,
    design_options,
    in_floating_point,
    in_white_noise,
    names_a_format,
)
from rsse.engines.chains import check_engine
from rsse.errors import InputError
from rsse.fixed.sizing.formats import formats_of, pinned
from rsse.studies.link import WHITE_NOISE, Link

STUDY_ENGINES = ("float", "fixed", "bcjr")


class Contender(NamedTuple):
    """A design on an engine, at the end of a link."""

    design: Design
    engine: str
    link: Link = WHITE_NOISE


def without_noise(design: Design) -> Design:
    """Return the design without its own noise level, LLR scales and count, which no study uses."""
    return design.replace(snr_db=None, llr_scale=None, llr_calibration=None, counted=None)


def floating(
    design: Design,
    trellis: str | Iterable[int] = "ml",
    link: Link = WHITE_NOISE,
    engine: str = "float",
) -> Contender:
    """Return a floating-point detector for the design's channel."""
    return Contender(
        without_noise(in_floating_point(design)).replace(trellis=trellis), engine, link
    )


def _listed(name: str, values: Any) -> list[Any]:
    if not isinstance(values, Iterable):
        raise InputError(f"{name} must be a list, not {values!r}")
    return [values] if isinstance(values, str) else list(values)


def contenders(
    design: Design,
    trellises: Iterable[str | Iterable[int]] | None,
    engines: Iterable[str] | None,
    link: Link,
    cores: bool = False,
) -> list[Contender]:
    """Return each trellis on each engine. By default: fixed for `cores`, or for a named format."""
    engines = _listed("engines", () if engines is None else engines)
    trellises = _listed("trellises", () if trellises is None else trellises)
    chosen = []
    for trellis in trellises or [design.trellis]:
        for engine in engines or ["fixed" if cores or names_a_format(design) else "float"]:
            if check_engine(str(engine), STUDY_ENGINES) == "fixed":
                own = without_noise(design).replace(trellis=trellis)
                if not link.equaliser_taps:
                    formats_of(own)  # refuses bad word lengths before any work starts
                link.check_seams(own)
                chosen.append(Contender(own, engine, link))
            else:
                chosen.append(floating(design, trellis, link, engine))
    return list(dict.fromkeys(chosen))


def _settled(design: Design, engine: str, link: Link) -> Design:
    design = without_noise(design if link.raw else in_white_noise(design))
    return without_noise(pinned(design)) if engine == "fixed" else in_floating_point(design)


def described(contender: Contender) -> dict[str, Any]:
    """Return all that decides the contender's counts beside its link, as plain values."""
    design, engine, link = contender
    # Open formats follow a target that is designed for each SNR.
    design = without_noise(design) if link.equaliser_taps else _settled(*contender)
    return {"engine": engine, **link.options(design)}


@lru_cache(maxsize=4096)
def at_snr(contender: Contender, snr_db: float) -> tuple[str, Design]:
    """Return the name of the contender's counts at this SNR, and the design for the kernel."""
    design, engine, link = contender
    try:
        run = _settled(link.fitted(design, snr_db), engine, link)
    except InputError as error:
        raise InputError(f"with the equaliser for {snr_db:g} dB, {error}") from None
    options = {"engine": engine, **design_options(run), **Link(link.medium).settings()}
    if link.capture:
        options["capture"] = link.capture.get_key()
    name = hashlib.sha256(json.dumps(options).encode()).hexdigest()[:12]
    if run.soft or engine == "bcjr":
        run = run.replace(snr_db=link.seen_by_trellis(design, snr_db)[1])
    # The information is taken at the best scale, so there is none to measure.
    return name, run.replace(llr_scale=1.0) if run.soft and engine == "fixed" else run
