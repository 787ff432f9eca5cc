"""Compiles every .pyx file. CUCKOO_PORTABLE=1 selects the plain-C fall-backs."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

PACKAGES = [Path("hashfamilies"), Path("cuckoo")]

DIRECTIVES = {
    "language_level": 3,
    "auto_pickle": False,
    "autotestdict": False,
    "binding": False,  # plain method descriptors, which the interpreter calls fastest
    "cdivision": True,
    "embedsignature": True,
    "embedsignature.format": "clinic",  # gives inspect.signature() and help() the arguments
}


def find(pattern: str) -> list[Path]:
    return sorted(path for package in PACKAGES for path in package.rglob(pattern))


def extension(source: Path) -> Extension:
    return Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=["."],
        depends=[header.as_posix() for header in find("*.h")],
        define_macros=[("CUCKOO_PORTABLE", "1")] if os.getenv("CUCKOO_PORTABLE") == "1" else [],
    )


setup(
    ext_modules=cythonize(
        [extension(source) for source in find("*.pyx")],
        build_dir="build/cython",
        compiler_directives=DIRECTIVES,
    ),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
