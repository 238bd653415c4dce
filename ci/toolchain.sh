#!/usr/bin/env bash
# Build PETSc and Firedrake into a cache outside the checkout, and print the path of their Python.
# Each finished stage leaves a stamp, so an interrupted build carries on where it stopped.
set -euo pipefail

PETSC_VERSION=3.26.0
FIREDRAKE_VERSION=2026.10.0
SYSTEM_PACKAGES=(
    gcc g++ gfortran make cmake ninja-build pkg-config flex bison python3-dev python3-venv
    libopenmpi-dev openmpi-bin libopenblas-dev libhdf5-openmpi-dev libmumps-dev libmumps-ptscotch-dev
    libscalapack-openmpi-dev libptscotch-dev libmetis-dev libsuitesparse-dev libhwloc-dev zlib1g-dev
)

here=$(cd "$(dirname "$0")" && pwd)
python=${PYTHON:-python3}
jobs=${JOBS:-$(nproc)}
exec 3>&1 1>&2

install_system_packages() {
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not a Debian system: assuming it has the equivalents of ${SYSTEM_PACKAGES[*]}"
        return
    fi
    local missing=() package sudo=()
    for package in "${SYSTEM_PACKAGES[@]}"; do
        dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
    done
    [ ${#missing[@]} -gt 0 ] || return 0
    echo "[1/6] system packages: ${missing[*]}"
    [ "$(id -u)" = 0 ] || sudo=(sudo)
    "${sudo[@]}" apt-get update -qq
    "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

pinned_pip() {
    "$pip" "$@" --constraint "$here/constraints.txt"
}

create_environment() {
    "$python" -m venv "$root/venv"
    pinned_pip install --upgrade pip setuptools wheel
}

configure_petsc() {
    rm -rf "$root/source"
    mkdir -p "$root/source"
    cd "$root/source"
    # The source distribution of the `petsc` Python package is the whole PETSc tree.
    "$pip" download --no-deps --no-build-isolation "petsc==$PETSC_VERSION"
    tar --strip-components=1 -xf petsc-*.tar.gz
    local hdf5
    hdf5=$(pkg-config --libs-only-L hdf5-openmpi)
    env -u PETSC_DIR -u PETSC_ARCH "$root/venv/bin/python" ./configure --prefix="$root/petsc" \
        --with-debugging=0 --with-shared-libraries=1 --with-c2html=0 --with-x=0 --with-fortran-bindings=0 \
        --with-cudac=0 --with-hipc=0 --with-cc=mpicc --with-cxx=mpicxx --with-fc=mpif90 \
        --COPTFLAGS=-O2 --CXXOPTFLAGS=-O2 --FOPTFLAGS=-O2 --with-make-np="$jobs" \
        --with-blaslapack-lib=-lopenblas --with-zlib=1 --with-metis=1 --with-scalapack-lib=-lscalapack-openmpi \
        --with-hdf5-include=/usr/include/hdf5/openmpi --with-hdf5-lib="$hdf5 -lhdf5_hl -lhdf5" \
        --with-mumps-include=/usr/include \
        --with-mumps-lib="-ldmumps -lzmumps -lsmumps -lcmumps -lmumps_common -lpord" \
        --with-ptscotch-include=/usr/include/scotch \
        --with-ptscotch-lib="-lptesmumps -lptscotch -lptscotcherr -lesmumps -lscotch -lscotcherr" \
        --with-suitesparse-include=/usr/include/suitesparse \
        --with-suitesparse-lib="-lspqr -lumfpack -lklu -lcholmod -lbtf -lccolamd -lcolamd -lcamd -lamd -lsuitesparseconfig"
}

build_petsc() {
    cd "$root/source"
    env -u PETSC_DIR -u PETSC_ARCH make all
    env -u PETSC_DIR -u PETSC_ARCH make install
}

build_environment() {
    export PETSC_DIR=$root/petsc PETSC_ARCH='' CC=mpicc CXX=mpicxx CFLAGS='-O1 -g0'
    export HDF5_MPI=ON HDF5_PKGCONFIG_NAME=hdf5-openmpi
}

build_bindings() {
    build_environment
    # loopy goes in here because one of its dependencies cannot be built without isolation.
    pinned_pip install numpy Cython pybind11 pkgconfig mpi4py petsctools rtree firedrake-rtree libsupermesh islpy loopy
    pinned_pip wheel --no-deps --no-binary h5py --wheel-dir "$root/source/wheels" h5py &
    local h5py=$!
    pinned_pip install --no-build-isolation "petsc4py==$PETSC_VERSION"
    wait $h5py
    pinned_pip install "$root"/source/wheels/h5py-*.whl
}

build_firedrake() {
    build_environment
    pinned_pip install --no-build-isolation "firedrake==$FIREDRAKE_VERSION"
    rm -rf "$root/source"
}

# stage NUMBER FUNCTION DESCRIPTION: run it once, logging to a file and reporting twice a minute.
stage() {
    local stamp=$root/$2.done log=$root/$2.log started=$SECONDS
    [ ! -e "$stamp" ] || return 0
    echo "[$1/6] $3 (log: $log)"
    ("$2") >"$log" 2>&1 &
    local job=$! reported=$SECONDS
    while kill -0 $job 2>/dev/null; do
        sleep 1
        if ((SECONDS - reported >= 30)); then
            reported=$SECONDS
            echo "      $((SECONDS - started)) s: $(tail -n 1 "$log" | cut -c 1-100)"
        fi
    done
    if ! wait $job; then
        tail -n 30 "$log"
        echo "Failed: $3. Run the same command again to carry on from this stage."
        exit 1
    fi
    touch "$stamp"
}

install_system_packages
tag=$("$python" -c 'import sys; print("py%d.%d" % sys.version_info[:2])')
cache=${HCPLAST_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/hcplast}
root=$cache/firedrake-$FIREDRAKE_VERSION-petsc-$PETSC_VERSION-$tag
pip=$root/venv/bin/pip
mkdir -p "$root"
exec 4>"$root/lock"
flock -n 4 || { echo "Waiting for another build in $root"; flock 4; }
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1

stage 2 create_environment "Python environment"
stage 3 configure_petsc "configuring PETSc $PETSC_VERSION"
stage 4 build_petsc "compiling PETSc, about 10 minutes"
stage 5 build_bindings "petsc4py, h5py and loopy, about 10 minutes"
stage 6 build_firedrake "Firedrake $FIREDRAKE_VERSION"
echo "$root/venv/bin/python" >&3
