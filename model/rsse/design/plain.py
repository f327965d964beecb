"""A design to and from plain values: those of a design file, a command line or a stored study."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from rsse.design.declarations import FORMAT_OPTIONS, OPTIONS, Design, channel_label, is_default
from rsse.errors import InputError, suggestion
from rsse.targets import NAMED_TARGETS, is_matrix, parse_matrices, parse_target, target_label

_CHANNEL_GROUPS = ("channel", "capture", "equaliser")


def _check_equaliser_target(
    options: Mapping[str, Any], merged: Mapping[str, Any], changes: Mapping[str, Any]
) -> None:
    """Refuse `changes` after which the trellis would not expect the equaliser's output."""
    names = [name for name, about in OPTIONS.items() if about.group == "channel"]
    if not (changed := [name for name in names if name in changes]):
        return
    old, new = (Design(**{n: each[n] for n in names if n in each}) for each in (options, merged))
    if is_matrix(new.target) and not is_matrix(old.target):  # it may be the same, written out
        mixing = [[1, old.iti - old.iti_offset], [old.iti + old.iti_offset, 1]]
        old = Design(np.multiply.outer(old.target, mixing))
    weights = np.array(parse_matrices("equaliser", options["equaliser"]))
    # Weights that do not mix the heads leave the ITI to the channel, and one such tap the target.
    keeps_iti = not weights[:, [0, 1], [1, 0]].any()
    keeps_target = keeps_iti and np.count_nonzero(weights.any(axis=(1, 2))) == 1
    # The negated target serves for heads of the other polarity.
    same_target = any(np.array_equal(new.target, sign * np.array(old.target)) for sign in (1, -1))
    same_iti = (new.iti, new.iti_offset) == (old.iti, old.iti_offset)
    if not ((same_target or keeps_target) and (same_iti or keeps_iti)):
        raise InputError(
            f"{' and '.join(changed)} cannot change under the design's equaliser, whose weights "
            f"are for its own ({channel_label(old)}). Use a design file of the new channel, as "
            "rsse fit saves it, or give equaliser weights for the new target too"
        )


def design_from_options(options: Mapping[str, Any], changes: Mapping[str, Any] = {}) -> Design:
    """Return the design of `options` overridden by `changes`, naming any that is misspelt.

    Options that a change leaves without meaning are dropped: the ITI under a matrix target, a count
    on another channel, and those that need something that is switched off. A change of the target
    that an equaliser was designed for is refused, unless `changes` names the equaliser too.
    """
    for name in {**options, **changes}:
        if name not in OPTIONS:
            raise InputError(f"unknown design option {name!r}: {suggestion(name, OPTIONS)}")
    off = {name for name, value in changes.items() if value is None or value is False}
    moved = any(OPTIONS[n].loadable and OPTIONS[n].group in _CHANNEL_GROUPS for n in changes)
    void = {"counted"} if moved else set()
    for name, about in OPTIONS.items():  # each comes after the one that it needs
        if about.needs in off or (about.needs in void and about.needs not in changes):
            void.add(name)
    if "target" in changes:
        changes = {**changes, "target": parse_target(changes["target"], changes.get("taps"))}
        void |= {"taps", "iti", "iti_offset"} if is_matrix(changes["target"]) else {"taps"}
    merged = {**{n: v for n, v in options.items() if n not in void}, **changes}
    if options.get("equaliser") is not None and "equaliser" not in changes:
        _check_equaliser_target(options, merged, changes)
    return Design(**merged)


def design_options(design: Design) -> dict[str, Any]:
    """Return plain values, fit for TOML or JSON, that `design_from_options` turns into `design`.

    Stored studies name their detectors by a hash of these. So the keys keep their order, and an
    option added after version 1 is left out while it has its default.
    """
    label = target_label(design.target)
    interference = {"iti": design.iti, "iti_offset": design.iti_offset}
    options: dict[str, Any] = {
        "target": label if label in NAMED_TARGETS else np.array(design.target).tolist(),
        **({} if is_matrix(design.target) else interference),
        "trellis": list(design.trellis),
        "free_start": design.free_start,
        **{name: getattr(design, name) for name in FORMAT_OPTIONS},
    }
    if (design.gain, design.offset) != ((1, 1), (0, 0)):
        options |= {"gain": list(design.gain), "offset": list(design.offset)}
    done = {*options, *interference, "taps", "gain", "offset"}
    for name in OPTIONS:
        if name not in done and not is_default(name, value := getattr(design, name)):
            options[name] = np.array(value).tolist()
    return {name: value for name, value in options.items() if value is not None}
