"""Each command's `--help`: its options under headings, most used first, and then an example."""

from collections import defaultdict
from typing import Any

from rsse.cli.capture_options import FILE_FLAGS
from rsse.cli.unused import RepeatCheckingCommand
from rsse.design import OPTIONS, flag_of

_CHANNEL = "--target epr4 --iti 0.2"
EXAMPLES = {
    "readback": "--medium t50=1.2,iti=0.2 --snr 11 -o raw.csv --bits written.csv",
    "detect": "capture.csv --design design.toml --soft -o llrs.csv",
    "fit": "capture.csv --truth written.csv --equaliser 11 -o design.toml",
    "ber": "--snr 8:0.5:12 --trellis ml --trellis 4,2,2 --out curves",
    "loss": "--rate 0.9 --trellis 4,2,2 --trellis 4,3,2",
    "events": f"{_CHANNEL} --trellis 4,3,3",
    "advise": f"{_CHANNEL} --max-loss 0.1 -o design.toml",
    "wordlength": "--design design.toml --max-loss 0.05 -o core.toml",
    "sim": "--design core.toml",
    "export": "core --design core.toml --name reader",
    "registers": "core/design.toml --iti 0.25 -o zone.toml",
    "synth": "--design core.toml --no-route",
    "paper": "--quick --out paper",
}

# Design options, by name or group, that a command accepts but that cannot affect it.
_IDLE = {
    "readback": "trellis equaliser soft noise format windows",
    "ber": "noise",
    "loss": "noise",
    "events": "start capture equaliser soft noise format windows",
    "advise": "noise format",
    "wordlength": "noise",
    "sim": "noise",
    "synth": "noise",
    "registers": "trellis start soft format windows",
}
_STILL_SHOWN = {"registers": ("adc_full_scale", "sample_full_scale", "metric_step")}

_HEADINGS = {
    "own": "Options",
    "design": "The channel and the detector",
    "file": "Reading the capture",
    "capture": "The capture's scale, and a front end of your own",
    "format": "Word lengths (each follows from the channel if left out)",
    "run": "Running",
}
_RUN_FLAGS = ("--seed", "--jobs", "--scheduler", "--json", "--help")
_PLACEHOLDERS = {"<path>": "FILE", "<int>": "N", "<float>": "X", "<str>": "TEXT"}  # for Typer's


def _section(command: str, option: Any) -> str | None:
    """Return the key of the option's heading, or None to leave it out."""
    flag = max(option.opts, key=len)
    if flag.startswith(("--truth-", "--priors-")):
        return None
    about = OPTIONS.get(option.name)
    if about is None or option.help != about.help or not flag_of(option.name).startswith(flag):
        kinds = (("run", _RUN_FLAGS), ("file", FILE_FLAGS), ("design", ("--design",)))
        return next((key for key, flags in kinds if flag in flags), "own")
    idle = _IDLE.get(command, "").split()
    if about.group in idle and option.name not in _STILL_SHOWN.get(command, ()):
        return None
    return {"format": "format", "capture": "capture", "equaliser": "capture"}.get(
        about.group, "design"
    )


class Command(RepeatCheckingCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str | None, list[tuple[str, str]]] = defaultdict(list)
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                words, text = record[0].split(), record[1]
                if parameter.param_type_name == "option":
                    label = " ".join(_PLACEHOLDERS.get(word, word) for word in words)
                    sections[_section(self.name or "", parameter)].append((label, text))
                else:
                    sections[""].append((words[0], text))
        others = " or ".join(f"--{p.name}" for p in self.params if p.name in ("truth", "priors"))
        for key, heading in {"": "Arguments", **_HEADINGS}.items():
            if sections[key]:
                with formatter.section(heading):
                    formatter.write_dl(sections[key], col_max=26)
                    if key == "file":
                        formatter.write_text(f"For {others}, add its name: --truth-columns.")

    def format_epilog(self, ctx: Any, formatter: Any) -> None:
        with formatter.section("Example"):
            formatter.write(f"  rsse {self.name} {EXAMPLES[self.name or '']}\n")
