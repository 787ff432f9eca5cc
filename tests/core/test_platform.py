"""The C header, against a stand-in for an old C library."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

HEADER = Path(__file__).parents[2] / "cuckoo" / "_core" / "platform.h"


@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs Linux and cc")
def test_pages_are_populated_even_if_the_c_library_has_no_name_for_that(tmp_path):
    (tmp_path / "sys").mkdir()
    (tmp_path / "sys" / "mman.h").write_text("#define MADV_DONTNEED 4\n")
    done = subprocess.run(
        ["cc", "-E", "-P", f"-I{tmp_path}", HEADER], capture_output=True, text=True, check=True
    )
    assert "madvise(pages, size, 23)" in done.stdout
