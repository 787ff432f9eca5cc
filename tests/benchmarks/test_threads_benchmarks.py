"""`python -m benchmarks.threads`, at sizes too small to say anything about speed."""

import pytest

from benchmarks.threads.__main__ import WITHOUT_GIL


@pytest.mark.parametrize("name", WITHOUT_GIL)
def test_every_section_gives_a_table(tiny_run, name):
    """The section for a build with the GIL is one of these, under another name."""
    assert "| ---" in WITHOUT_GIL[name](tiny_run)
