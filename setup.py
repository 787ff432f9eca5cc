"""Compiles every .pyx file. Set any of these to 1 in the environment:

CUCKOO_SYMBOLS        keeps symbols and debug information, for a profiler or a debugger
CUCKOO_NO_SHORT_CUTS  reads nothing from the interpreter's private fields
CUCKOO_PORTABLE       selects the plain-C fall-backs
"""

import gc
import os
import re
import sys
from pathlib import Path

from Cython.Build import cythonize
from Cython.Build.Dependencies import create_dependency_tree
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

PACKAGES = [Path("hashfamilies"), Path("cuckoo")]
GENERATED = Path("build/cython")
# Time in these is not worth the space and the compiling that the usual level spends on it.
SMALL_MODULES = {"_invariants", "_state", "invariants", "packedset", "reports"}
CORES = os.cpu_count() or 1

DIRECTIVES = {
    "language_level": 3,
    "auto_pickle": False,
    "autotestdict": False,
    "binding": False,  # plain method descriptors, which the interpreter calls fastest
    "cdivision": True,
    "embedsignature": True,
    "embedsignature.format": "clinic",  # gives inspect.signature() and help() the arguments
}


def is_on(switch: str) -> bool:
    return os.getenv(switch) == "1"


MACROS: list[tuple[str, str | None]] = [
    (switch, "1") for switch in ("CUCKOO_NO_SHORT_CUTS", "CUCKOO_PORTABLE") if is_on(switch)
]
if sys.platform == "win32":
    COMPILE_FLAGS, LINK_FLAGS = [], []
elif is_on("CUCKOO_SYMBOLS"):
    COMPILE_FLAGS, LINK_FLAGS = ["-g"], []
else:
    COMPILE_FLAGS, LINK_FLAGS = ["-g0"], ["-s"] if sys.platform == "linux" else []


class BuildWhatChanged(build_ext):
    """setuptools compares only the times of files, and would miss a change of flags."""

    def run(self) -> None:
        environment = [os.getenv(name) for name in ("CC", "CFLAGS", "CPPFLAGS", "LDFLAGS")]
        flags = repr((MACROS, COMPILE_FLAGS, LINK_FLAGS, environment))
        record = Path(self.build_temp, "flags")
        if not record.exists() or record.read_text() != flags:
            for extension in self.extensions:
                Path(self.build_lib, self.get_ext_filename(extension.name)).unlink(missing_ok=True)
            record.parent.mkdir(parents=True, exist_ok=True)
            record.write_text(flags)
        for module in find("*.so") if self.inplace else []:
            if not module.with_name(module.name.split(".")[0] + ".pyx").exists():
                module.unlink()  # its source has gone, and it would shadow what took its place
        super().run()


def find(pattern: str) -> list[Path]:
    return sorted(path for package in PACKAGES for path in package.rglob(pattern))


def drop_stale_translations(sources: list[Path]) -> None:
    """Cython does not see that `from package cimport module` depends on the module's .pxd."""
    packages = "|".join(".".join(init.parent.parts) for init in find("__init__.py"))
    unseen = re.compile(rf"^from ({packages}) cimport", re.MULTILINE)
    blind = {
        path.resolve() for path in find("*.p[xy][dx]") if unseen.search(path.read_text("utf-8"))
    }
    newest = max(path.stat().st_mtime for path in find("*.pxd"))
    for source in sources:
        translation = GENERATED / source.with_suffix(".c")
        if translation.exists() and translation.stat().st_mtime < newest:
            seen = create_dependency_tree(quiet=True).all_dependencies(source.as_posix())
            if any(Path(name).resolve() in blind for name in seen):
                translation.unlink()


def extension_for(source: Path) -> Extension:
    is_small = source.stem in SMALL_MODULES and sys.platform != "win32"
    return Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=["."],
        depends=[header.as_posix() for header in find("*.h")],
        define_macros=MACROS,
        extra_compile_args=COMPILE_FLAGS + ["-Os"] * is_small,
        extra_link_args=LINK_FLAGS,
    )


if __name__ == "__main__":  # Cython's worker processes may import this file
    gc.set_threshold(1_000_000)  # or a third of Cython's time goes to the collector
    # The largest first, so that no core is left to finish a long one alone.
    sources = sorted(find("*.pyx"), key=lambda source: -source.stat().st_size)
    drop_stale_translations(sources)
    setup(
        ext_modules=cythonize(
            [extension_for(source) for source in sources],
            build_dir=GENERATED.as_posix(),
            compiler_directives=DIRECTIVES,
            nthreads=CORES,
            quiet=True,
        ),
        cmdclass={"build_ext": BuildWhatChanged},
        options={"build_ext": {"parallel": CORES}},
    )
