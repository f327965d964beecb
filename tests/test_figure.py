import pytest
from matplotlib.figure import Figure

from rsse import InputError
from rsse.plots.figure import save_figure


@pytest.mark.parametrize(
    ("name", "signature"),
    [
        ("a.svg", b"<?xml"),
        ("a.PDF", b"%PDF"),
        ("a.jpg", b"\xff\xd8"),
        ("a.png", b"\x89PNG"),
        ("a", b"\x89PNG"),
    ],
)
def test_the_suffix_selects_the_format(tmp_path, name, signature):
    save_figure(Figure(), tmp_path / name)
    assert (tmp_path / name).read_bytes().startswith(signature)


def test_an_unknown_suffix_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"a\.docx: a figure's suffix must be one of .*svg"):
        save_figure(Figure(), tmp_path / "a.docx")
    assert not list(tmp_path.iterdir())
