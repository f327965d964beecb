import pytest

from rsse.files import matlab, matlab_child
from rsse.files.source import Source


@pytest.fixture
def saved(tmp_path):
    """Save a text, and return it as a `Source` with these choices."""

    def save(text, encoding="utf-8", name="CAPTURE.CSV", **choices):
        path = tmp_path / name
        path.write_bytes(text.encode(encoding))
        return Source(path, **choices)

    return save


@pytest.fixture
def no_child(monkeypatch):
    """Convert sound MATLAB files in this process, where a test is not about the child."""
    monkeypatch.setattr(matlab, "_convert_in_child", matlab_child.convert)
