"""Compiles every .pyx file, and links those of cuckoo into one shared object.

cuckoo/_base/library.pyx imports them from there. Set any of these to 1 in the environment:

CUCKOO_SYMBOLS        keeps symbols and debug information, for a profiler or a debugger
CUCKOO_NO_SHORT_CUTS  reads nothing from the interpreter's private fields
CUCKOO_PORTABLE       selects the plain-C fall-backs
"""

import gc
import os
import re
import sys
import sysconfig
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from Cython.Build import cythonize
from Cython.Build.Dependencies import create_dependency_tree
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext
from setuptools.modified import newer_group

PACKAGES = [Path("hashfamilies"), Path("cuckoo")]
GENERATED = Path("build/cython")
LIBRARY = "cuckoo._base.library"
NOT_EXPORTED = ("CYTHON_NO_PYINIT_EXPORT", "1")
# Time in these is not worth the space and the compiling that the usual level spends on it.
SMALL_MODULES = {"_invariants", "_state", "api", "invariants", "packedset", "stats", "types"}
SMALL_MODULES |= {"arrow", "system_calls", "temporary", "turns", "packedcounter", "shape"}
CORES = min(os.cpu_count() or 1, 61)  # Windows allows no more processes in a pool
SYSTEM = sysconfig.get_platform().partition("-")[0]  # the one to build for
IS_MSVC = sys.platform == "win32"

DIRECTIVES = {
    "language_level": 3,
    "auto_pickle": False,
    "autotestdict": False,
    "binding": False,  # plain method descriptors, which the interpreter calls fastest
    "cdivision": True,
    "embedsignature": True,
    "embedsignature.format": "clinic",  # gives inspect.signature() and help() the arguments
    "freethreading_compatible": True,
}


def is_on(switch: str) -> bool:
    return os.getenv(switch) == "1"


MACROS: list[tuple[str, str | None]] = [
    (switch, "1") for switch in ("CUCKOO_NO_SHORT_CUTS", "CUCKOO_PORTABLE") if is_on(switch)
]
if sys.version_info < (3, 14):  # so free-threaded 3.13, which is not tested, turns the GIL on
    MACROS.append(("CYTHON_FREETHREADING_COMPATIBLE", "0"))
if IS_MSVC:
    COMPILE_FLAGS, LINK_FLAGS = ["/utf-8"], []
elif is_on("CUCKOO_SYMBOLS"):
    COMPILE_FLAGS, LINK_FLAGS = ["-g"], []
else:
    # From 3.15 the interpreter's own flags ask for frame pointers, which only a profiler needs.
    COMPILE_FLAGS = ["-g0", "-fomit-frame-pointer"]
    LINK_FLAGS = ["-Wl,-x"] if SYSTEM == "macosx" else ["-s"]
if sysconfig.get_config_var("Py_GIL_DISABLED") and not IS_MSVC and "CFLAGS" not in os.environ:
    COMPILE_FLAGS.append("-O2")  # at such a build's own -O3, inserts into small tables are slower
if SYSTEM == "linux":
    # Some interpreters pass on their own -flto, which would compile everything a second time.
    COMPILE_FLAGS += ["-fno-plt", "-fno-lto"]
    LINK_FLAGS.append("-fno-lto")


class Library(Extension):
    """The shared object of one module, with other modules linked into it."""

    def __init__(self, main: Extension, others: list[Extension]) -> None:
        libraries = ["advapi32"] if SYSTEM == "win" else []  # for access lists
        super().__init__(main.name, [], libraries=libraries, extra_link_args=LINK_FLAGS)
        self.modules = [main, *others]


class BuildWhatChanged(build_ext):
    """setuptools would compile a library's files one after another, and all of them each time."""

    def run(self) -> None:
        wanted = {Path(*each.name.split(".")) for each in self.extensions}
        for module in find("*.so", "*.pyd") if self.inplace else []:
            if module.with_name(module.name.split(".")[0]) not in wanted:
                module.unlink()  # it could shadow what took its place
        super().run()

    def build_extensions(self) -> None:
        environment = [os.getenv(name) for name in ("CC", "CFLAGS", "CPPFLAGS", "LDFLAGS")]
        flags = Path(self.build_temp, "flags")
        write_if_changed(flags, repr((MACROS, COMPILE_FLAGS, LINK_FLAGS, environment)))
        if not getattr(self.compiler, "initialized", True):
            self.compiler.initialize()  # or each thread would look for MSVC
        for library in self.extensions:
            with ThreadPoolExecutor(CORES) as pool:
                objects = pool.map(lambda module: self.object_of(module, flags), library.modules)
                library.depends = library.extra_objects = list(objects)
            self.build_extension(library)

    def object_of(self, module: Extension, flags: Path) -> str:
        (result,) = self.compiler.object_filenames(module.sources, output_dir=self.build_temp)
        if self.force or newer_group([*module.sources, *module.depends, flags], result):
            self.compiler.compile(
                module.sources,
                output_dir=self.build_temp,
                macros=module.define_macros,
                include_dirs=module.include_dirs,
                debug=self.debug,
                extra_postargs=module.extra_compile_args,
            )
        return result


def write_if_changed(path: Path, text: str) -> None:
    if not path.exists() or path.read_text() != text:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)


def find(*patterns: str) -> list[Path]:
    return sorted(path for root in PACKAGES for each in patterns for path in root.rglob(each))


def drop_stale_translations(sources: list[Path]) -> None:
    """Cython does not see that `from package cimport module` depends on the module's .pxd."""
    packages = "|".join(".".join(init.parent.parts) for init in find("__init__.py"))
    unseen = re.compile(rf"^from ({packages}) cimport", re.MULTILINE)
    blind = {
        path.resolve() for path in find("*.pxd", "*.pyx") if unseen.search(path.read_text("utf-8"))
    }
    newest = max(path.stat().st_mtime for path in find("*.pxd"))
    for source in sources:
        translation = GENERATED / source.with_suffix(".c")
        if translation.exists() and translation.stat().st_mtime < newest:
            seen = create_dependency_tree(quiet=True).all_dependencies(source.as_posix())
            if any(Path(name).resolve() in blind for name in seen):
                translation.unlink()


def extension_for(source: Path) -> Extension:
    is_small = source.stem in SMALL_MODULES and not IS_MSVC
    return Extension(
        ".".join(source.with_suffix("").parts),
        [source.as_posix()],
        include_dirs=[".", GENERATED.as_posix()],
        depends=[header.as_posix() for header in find("*.h")],
        define_macros=list(MACROS),
        extra_compile_args=COMPILE_FLAGS + ["-Os"] * is_small,
    )


def libraries_of(modules: list[Extension]) -> list[Library]:
    (main,) = (module for module in modules if module.name == LIBRARY)
    linked = [each for each in modules if each.name.startswith("cuckoo.") and each is not main]
    # Modules of different folders may have one name, so each entry point gets its whole path.
    entry_points = {module.name: f"init_{module.name.replace('.', '_')}" for module in linked}
    for module in linked:
        usual = f"PyInit_{module.name.rpartition('.')[2]}"
        module.define_macros += [(usual, entry_points[module.name]), NOT_EXPORTED]
    header = GENERATED / "linked_modules.h"
    write_if_changed(header, listing_of(dict(sorted(entry_points.items()))))
    main.depends.append(header.as_posix())
    alone = [Library(each, []) for each in modules if not each.name.startswith("cuckoo.")]
    return [Library(main, linked), *alone]


def listing_of(entry_points: dict[str, str]) -> str:
    lines = [
        "typedef struct { const char *name; PyObject *(*definition)(void); } LinkedModule;",
        *(f"PyObject *{function}(void);" for function in entry_points.values()),
        "static const LinkedModule LINKED_MODULES[] = {",
        *(f'    {{"{name}", {function}}},' for name, function in entry_points.items()),
        "};",
        f"#define LINKED_MODULE_COUNT {len(entry_points)}",
    ]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":  # Cython's worker processes may import this file
    if sys.maxsize < 2**32:
        sys.exit("cuckoodict needs a 64-bit Python, and this one has 32 bits")
    gc.set_threshold(1_000_000)  # or a third of Cython's time goes to the collector
    # The largest first, so that no core is left to finish a long one alone.
    sources = sorted(find("*.pyx"), key=lambda source: -source.stat().st_size)
    drop_stale_translations(sources)
    modules = cythonize(
        [extension_for(source) for source in sources],
        build_dir=GENERATED.as_posix(),
        compiler_directives=DIRECTIVES,
        nthreads=CORES,
        quiet=True,
    )
    setup(ext_modules=libraries_of(modules), cmdclass={"build_ext": BuildWhatChanged})
