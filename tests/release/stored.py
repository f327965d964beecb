"""Parametrises a test over the files that the releases wrote."""

from pathlib import Path

import pytest


def for_each_stored(name, pattern, slow=""):
    """Run a test on every stored path that matches `pattern`, in the directory of any release."""
    here = Path(__file__).parent
    paths = sorted(here.glob(f"*.*.*/{pattern}"))
    assert paths, pattern
    cases = [
        pytest.param(p, id=str(p.relative_to(here)), marks=[pytest.mark.slow] * (p.name == slow))
        for p in paths
    ]
    return pytest.mark.parametrize(name, cases)
