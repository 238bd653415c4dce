#!/usr/bin/env bash
# Run the serial tests in two processes, then those marked `mpi` on two ranks.
set -euo pipefail
cd "$(dirname "$0")/.."

.venv/bin/python -m pytest -m "not mpi" --numprocesses 2 --dist loadfile --durations=10

# Variables rather than flags, which other MPI implementations would refuse. Open MPI 4 reads OMPI_, 5 reads PRTE_.
export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_mpi_yield_when_idle=1
export OMPI_MCA_rmaps_base_oversubscribe=1 PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe
export OMPI_MCA_hwloc_base_binding_policy=none PRTE_MCA_hwloc_default_binding_policy=none

# A rank that fails leaves the other waiting in a collective call: it stops at once (-x) and mpi4py aborts both.
# A test that deadlocks is ended with each rank's stack; `timeout` covers a hang outside any test.
limit=${MPI_TEST_TIMEOUT:-600}
timeout --foreground --kill-after=10 $((3 * limit)) \
    mpiexec -n 2 .venv/bin/python -m mpi4py -m pytest --with-mpi -m mpi -x -q --color=no -p no:cacheprovider \
    -o faulthandler_timeout="$limit" -o faulthandler_exit_on_timeout=true </dev/null
