"""The steps of docs/contributing.md that no other test would miss."""

import re
from dataclasses import fields
from pathlib import Path

from rsse.design import FORMAT_OPTIONS, FRONT_ENDS, SWEEPS
from rsse.engines import chains
from rsse.fixed import Formats, detector
from rsse.fixed.sizing import formats
from rsse.hardware import area

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "model" / "rsse"


def test_every_format_is_reported():
    assert set(FORMAT_OPTIONS) - {field.name for field in fields(Formats)} == set()


def test_every_format_that_is_searched_has_a_cost():
    assert {name for name, sweep in SWEEPS.items() if sweep.searched} - set(area.WIDTHS) == set()


def test_every_front_end_is_sized_modelled_compiled_and_described():
    templates = {path.stem for path in (PACKAGE / "hardware/export/templates").glob("*.md")}
    for names in (formats._FRONT_ENDS, detector._FRONT_ENDS, chains._FRONT_ENDS, templates):
        assert set(FRONT_ENDS) - set(names) == set()


def test_the_page_names_real_files():
    page = (ROOT / "docs" / "contributing.md").read_text(encoding="utf-8")
    paths = [path for path in re.findall(r"`([\w/]+(?:\.\w+|/))`", page) if "NAME" not in path]
    files = [path for path in paths if not path.startswith(("design.", "Build."))]
    missing = [f for f in files if not any((d / f).exists() for d in (ROOT, PACKAGE, ROOT / "rtl"))]
    assert files and missing == []
