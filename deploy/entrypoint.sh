#!/bin/sh
# Runs a command of the container image with the kernels that were compiled at build time.
set -eu

cpu_has() {
    for flag in "$@"; do
        grep -qw "$flag" /proc/cpuinfo || return 1
    done
}

# Without this, all that the log would show is "Illegal instruction".
if [ "$(uname -m)" = x86_64 ] && ! cpu_has ssse3 sse4_1 sse4_2 popcnt \
    && ! python -c "import numpy" 2>/dev/null; then
    echo "error: this numpy needs an x86-64-v2 CPU. Set the virtual machine's CPU type to host," \
        "or build the image with --build-arg REQUIREMENTS='numpy<2.4'." >&2
    exit 1
fi

# numba keys its cache by CPU model, so the builder's kernels would be useless on any other.
# Naming a common level lets one build serve them all. Other CPUs compile their own at start.
prebuilt=true
if [ -n "${NUMBA_CPU_NAME:-}" ]; then
    prebuilt=false
elif cpu_has avx2 fma bmi1 bmi2 f16c movbe abm; then
    # With +avx2 named, the encoder runs in our own kernel. With VNNI, ONNX Runtime is quicker.
    # The image's build sets HAS_VNNI, to compile for both kinds of CPU.
    if [ -z "${HAS_VNNI:-}" ]; then
        HAS_VNNI=false
        if cpu_has avx_vnni || cpu_has avx512_vnni; then HAS_VNNI=true; fi
    fi
    export NUMBA_CPU_NAME=x86-64-v3 NUMBA_CPU_FEATURES=+avx2
    if [ "$HAS_VNNI" = true ]; then NUMBA_CPU_FEATURES=; fi
elif [ "$(uname -m)" = aarch64 ]; then
    export NUMBA_CPU_NAME=generic
else
    prebuilt=false
fi

# numba ignores a cache that it cannot write to, and the root may be read-only.
if [ -z "${NUMBA_CACHE_DIR:-}" ]; then
    export NUMBA_CACHE_DIR=/tmp/overdin-kernels
    mkdir -p "$NUMBA_CACHE_DIR"
    if $prebuilt; then
        cp -R /opt/overdin/kernels/. "$NUMBA_CACHE_DIR"
    fi
fi

exec "$@"
