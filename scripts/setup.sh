#!/usr/bin/env bash
# Prepares a checkout: system packages, and .venv with the pinned versions.
# usage: setup.sh [system|python]      Both by default. PYTHON names the interpreter to use.
set -euo pipefail
cd "$(dirname "$0")/.."

fail() {
    echo "setup: $*" >&2
    exit 1
}

install_packages() {
    local as_root=()
    [ "$(id -u)" = 0 ] || as_root=(sudo -n)
    command -v apt-get >/dev/null && "${as_root[@]}" true 2>/dev/null ||
        fail "these system packages are missing: $*. On Debian or Ubuntu: sudo apt-get install $*"
    echo "setup: installing $*"
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

# Prints an interpreter that is new enough, can make environments and has the headers that forms compile against.
find_python() {
    local candidate check='
import ensurepip, os, sys, sysconfig
sys.exit(sys.version_info < (3, 12) or not os.path.exists(sysconfig.get_path("include") + "/Python.h"))'
    local candidates=(python3 python3.12 python3.13 python3.14 "${PYENV_ROOT:-${HOME:-}/.pyenv}"/versions/3.*/bin/python3)
    [ -z "${PYTHON:-}" ] || candidates=("$PYTHON")
    for candidate in "${candidates[@]}"; do
        if "$candidate" -c "$check" 2>/dev/null; then
            echo "$candidate"
            return
        fi
    done
    return 1
}

set_up_system() {
    local missing=() libraries pair
    libraries=$(PATH="$PATH:/sbin:/usr/sbin" ldconfig -p)
    # Gmsh needs the first six; PyVista draws without a display through the last two.
    for pair in libGLU.so.1:libglu1-mesa libGL.so.1:libgl1 libXcursor.so.1:libxcursor1 libXft.so.2:libxft2 \
        libXinerama.so.1:libxinerama1 libgomp.so.1:libgomp1 libEGL.so.1:libegl1 "libEGL_mesa.so.0:libegl-mesa0 libgl1-mesa-dri"; do
        [[ $libraries == *"${pair%%:*} "* ]] || read -ra missing <<<"${missing[*]} ${pair#*:}"
    done
    echo '#include <math.h>' | ${CC:-gcc} -E - >/dev/null 2>&1 || missing+=(gcc libc6-dev)
    command -v make >/dev/null || missing+=(make)
    find_python >/dev/null || missing+=(python3 python3-venv python3-dev ca-certificates)
    [ ${#missing[@]} = 0 ] || install_packages "${missing[@]}"
}

set_up_python() {
    local stamp python
    stamp="$PWD $(cat requirements.lock pyproject.toml | cksum)"
    if [ "$(cat .venv/ready 2>/dev/null)" = "$stamp" ] && .venv/bin/python -c '' 2>/dev/null; then
        return
    fi
    python=$(find_python) ||
        fail "Python 3.12 or later, with venv and headers, wasn't found. Install one (pyenv install 3.13), or set PYTHON."
    echo "setup: making .venv with $("$python" --version); this takes a minute or two"
    "$python" -m venv .venv
    .venv/bin/python -m pip install -q --no-cache-dir --no-deps -r requirements.lock
    .venv/bin/python -m pip install -q --no-deps --no-build-isolation -e .
    .venv/bin/fenics-resonances --version >/dev/null
    echo "$stamp" >.venv/ready
}

[ "$(uname -sm)" = "Linux x86_64" ] ||
    fail "the FEniCSx wheel is for Linux x86_64. Use the Dockerfile, or your own FEniCSx: see docs/installing.md."
glibc=$(getconf GNU_LIBC_VERSION 2>/dev/null || true)
printf '%s\n' "glibc 2.34" "$glibc" | sort --check=quiet --version-sort ||
    fail "the FEniCSx wheel needs glibc 2.34 or later, and this system has ${glibc:-none}. Use the Dockerfile, or your own FEniCSx: see docs/installing.md."
[ "${1:-}" = python ] || set_up_system
[ "${1:-}" = system ] && exit
set_up_python
# As pip does for an installed package; it shortens every start.
.venv/bin/python -m compileall -q fenics_resonances forms geometries
