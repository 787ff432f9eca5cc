#!/bin/bash
# Builds a copy with coverage and the sanitizers, and fuzzes it. Arguments go to libFuzzer.
# It needs Debian 12 on x86-64, and a built checkout whose virtual environment is on the PATH.
set -euo pipefail
source tests/platforms/debian.sh
checkout=$(pwd)
work=$checkout/build/fuzz
SANITIZERS="-fsanitize=address,undefined,fuzzer-no-link -fno-sanitize-recover=all"
# Cython adds 0 to a null pointer of arguments, which clang reports and GCC does not.
SANITIZERS+=" -fno-sanitize=pointer-overflow"

install_packages clang libclang-rt-14-dev
python -m pip --quiet --disable-pip-version-check install --group fuzz
mkdir -p "$work"/corpus{,-manifest,-shapes}
tar -c --exclude '*.so' --format posix build/cython cuckoo hashfamilies tests README.md \
    pyproject.toml setup.py | tar -x -C "$work"
cd "$work"
CC=clang LDSHARED='clang -shared' CUCKOO_PORTABLE=1 CUCKOO_SYMBOLS=1 CFLAGS="-O1 $SANITIZERS" \
    python setup.py --quiet build_ext --inplace

echo "An input that fails is left in $work"
runtime=$(python -c 'import atheris; print(atheris.path())')/asan_with_fuzzer.so
# Takes a script, the folder of its corpus, which the script wants first, and further arguments.
fuzz() {
    PYTHONPATH=$work:$work/tests:$work/tests/packed:$work/tests/packed/files PYTHONMALLOC=malloc \
        LD_PRELOAD=$runtime ASAN_OPTIONS=detect_leaks=0 \
        python "$1" "$2" -max_total_time=600 -timeout=20 -print_final_stats=1 "${@:3}" "${options[@]}"
}
options=("$@")
fuzz tests/fuzz/fuzz_manifest.py corpus-manifest -max_total_time=60
fuzz tests/fuzz/fuzz_shapes.py corpus-shapes -max_len=300 &
shapes=$!
trap 'pkill -P "$shapes" || true' EXIT
fuzz tests/fuzz/fuzz_files.py corpus tests/fixtures/packed-files-v{1,2,3}
wait "$shapes"
