#!/bin/sh
# Runs a command of the container image with the kernels that were compiled at build time.
set -eu

has_x86_64_v3() {
    for flag in avx2 fma bmi1 bmi2 f16c movbe abm; do
        grep -qw "$flag" /proc/cpuinfo || return 1
    done
}

# numba keys its cache by CPU model, so the builder's kernels would be useless on any other.
# Naming a common level lets one build serve them all. Other CPUs compile their own at start.
prebuilt=true
if [ -n "${NUMBA_CPU_NAME:-}" ]; then
    prebuilt=false
elif has_x86_64_v3; then
    export NUMBA_CPU_NAME=x86-64-v3 NUMBA_CPU_FEATURES=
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
