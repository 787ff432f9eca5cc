#!/bin/bash
# Runs the core tests on other kinds of machine, and the library's on other Pythons. Arguments choose
# among the checks below and the VERSIONS, and TESTS may name other tests.
# It needs Debian 12 on x86-64. `make check-platforms` runs it.
set -euo pipefail
checkout=$(pwd)
work=$checkout/build/platforms
CORE_TESTS=(tests/{base,cache,dict,hashfamilies,index,orientation,package,packed,shards,table,threads,views})
[ -z "${TESTS:-}" ] || read -ra CORE_TESTS <<<"$TESTS"
source tests/platforms/debian.sh
source tests/platforms/conda.sh
source tests/platforms/cross.sh
VERSIONS=(3.11 3.12 3.13 3.14 3.15 3.14t)
PIP=(--quiet --disable-pip-version-check install)

# The build and test requirements, for Python 3.11 on this kind of processor.
install_requirements() {
    python -m pip "${PIP[@]}" --upgrade --target "$work/site-$1" --only-binary :all: \
        --python-version 3.11 --platform "manylinux_2_28_$1" --platform "manylinux2014_$1" \
        --group build --group core-test mmh3 xxhash
}

enter_copy() {
    (cd "$checkout" && sh tests/platforms/copy_tree.sh "$work/$1")
    cd "$work/$1"
    export PYTHONPATH=$PWD${2:+:$2}
}

build() { "$1" setup.py --quiet egg_info build_ext --inplace; }
run_tests() { "$1" -m pytest -q -n auto "${@:2}"; }

check_debug() {
    install_packages python3.11-dbg libpython3.11-testsuite
    install_requirements x86_64
    enter_copy debug "$work/site-x86_64"
    build python3.11-dbg
    run_tests python3.11-dbg "${CORE_TESTS[@]}"
}

check_clang() {
    install_packages clang
    enter_copy clang
    CC=clang LDSHARED='clang -shared' build python
    run_tests python "${CORE_TESTS[@]}"
}

# -Og is the debug interpreter's own level, and -O3 is usually the others'.
check_levels() {
    for level in -O0 -O1 -O2 -Os; do
        enter_copy levels
        CFLAGS=$level build python
        run_tests python tests/dict/test_like_dict.py tests/index/test_kickouts.py \
            tests/packed/files/test_packed_files.py
    done
}

check_pages() {
    mkdir -p "$work"
    cc -shared -fPIC -O1 -o "$work/large_pages.so" tests/platforms/large_pages.c
    for bytes in 16384 65536; do
        STAND_IN_PAGE_BYTES=$bytes LD_PRELOAD=$work/large_pages.so \
            run_tests python tests/{base,dict,index,packed,table}
    done
}

# With lists of its own, so that the system gains no architecture.
unpack_arm_python() {
    local apt=$work/apt-arm64
    echo "Unpacking Debian's arm64 packages of Python in $1"
    mkdir -p "$apt"/{lists,archives}/partial && touch "$apt/status"
    local options=(-qq -o APT::Architecture=arm64 -o APT::Architectures=arm64
        -o "APT::Sandbox::User=$(id -un)" -o Debug::NoLocking=1 -o "Dir::Cache=$apt"
        -o "Dir::State::Lists=$apt/lists" -o "Dir::State::status=$apt/status")
    apt-get "${options[@]}" update
    apt-get "${options[@]}" install --download-only --no-install-recommends \
        python3.11 libpython3.11-dev libpython3.11-testsuite libstdc++6
    for package in "$apt"/archives/*.deb; do dpkg-deb -x "$package" "$1"; done
}

check_arm() {
    local root=$work/root-arm64
    install_packages qemu-user gcc-aarch64-linux-gnu libc6-dev-arm64-cross
    if [ ! -x "$root/usr/bin/python" ]; then
        unpack_arm_python "$root"
        # As sys.executable, it lets the tests start further interpreters.
        printf '#!/bin/sh\nexec qemu-aarch64 -0 "$0" "${0}3.11" "$@"\n' >"$root/usr/bin/python"
        chmod +x "$root/usr/bin/python"
    fi
    install_requirements aarch64
    enter_copy arm "$work/site-aarch64"
    export QEMU_LD_PREFIX=$root
    CPPFLAGS="-idirafter $root/usr/include" build "$root/usr/bin/python"
    run_tests "$root/usr/bin/python" "${CORE_TESTS[@]}"
}

# The library's tests, on a free-threaded build that aborts if a table is used without its lock.
check_locks() {
    local python
    python=$(conda_python 3.14t)
    make --no-print-directory dev PYTHON="$python"
    export PATH=$checkout/.venv/cpython-314t/bin:$PATH
    enter_copy locks
    CC='python tests/threads/checking_compiler.py cc' CFLAGS=-O1 build python
    export CUCKOO_CHECKS_LOCKS=1
    [ -z "${TESTS:-}" ] || { run_tests python $TESTS; return; }
    # Without the GIL a collection walks frozen objects too. These folders make thousands, and so
    # each runs apart from the other tests and their libraries.
    local collecting=(tests/{dict,table,views,packed/storage})
    for folder in "${collecting[@]}"; do run_tests python "$folder"; done
    run_tests python $LIBRARY_TESTS "${collecting[@]/#/--ignore=}"
}

# The lowest dependencies that are allowed must leave the GIL off. check_install.sh tries the rest.
check_bounds() {
    make --no-print-directory ready PYTHON="$(conda_python 3.14t)"
    export PATH=$checkout/.venv/cpython-314t/bin:$PATH PYTHONPATH=$work/site-lowest
    python -m pip "${PIP[@]}" --upgrade --target "$PYTHONPATH" $(python tests/package/lowest.py run)
    run_tests python tests/hashfamilies tests/threads/test_free_threading.py
}

check_version() {
    local python
    python=$(conda_python "$1")
    enter_copy "python-$1"
    make --no-print-directory test-library PYTHON="$python" ARGS="${TESTS:-}"
}

[ $# -gt 0 ] || set -- debug clang levels pages arm locks bounds windows msvc macos workflow "${VERSIONS[@]}"
echo "These checks install what they lack, with apt-get and micromamba: $*"
for name in "$@"; do
    echo "== $name"
    if [[ " ${VERSIONS[*]} " == *" $name "* ]]; then
        (check_version "$name")
    else
        declare -F "check_$name" >/dev/null || { echo "There is no check called $name"; exit 2; }
        ("check_$name")
    fi
done
