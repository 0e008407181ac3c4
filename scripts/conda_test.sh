#!/usr/bin/env bash
# Runs pytest on QGIS 3.44 from conda-forge, in an environment that is built on first use.
# Arguments go to pytest: scripts/conda_test.sh tests/plugin
set -euo pipefail
cd "$(dirname "$0")/.."
root=${QAUDAL_CONDA:-${XDG_CACHE_HOME:-$HOME/.cache}/qaudal-qgis344}
command -v micromamba >/dev/null || { echo "This needs micromamba on PATH." >&2; exit 1; }
unset PYTHONPATH

[[ -x $root/qgis/bin/qgis ]] ||
  micromamba create -y -p "$root/qgis" --override-channels -c conda-forge qgis=3.44 python=3.12 pip

# What the plugin's installer asks for, in a venv, so that QGIS's own Python stays without it.
wanted=$("$root/qgis/bin/python" -B - <<'PYTHON'
from plugin.installer.install import FOR_WNTR, OPTIONAL, REQUIRED

print(*(REQUIRED | OPTIONAL | FOR_WNTR).values(), sep="\n")
PYTHON
  grep -E '^(pytest|hypothesis|dask|distributed|bandit|pymoo)' requirements-dev.txt)
if ! cmp -s - "$root/venv/installed.txt" <<<"$wanted"; then
  "$root/qgis/bin/python" -m venv --system-site-packages --without-pip "$root/venv"
  "$root/venv/bin/python" -m pip install -q -r /dev/stdin <<<"$wanted"
  echo "$wanted" >"$root/venv/installed.txt"
fi

# The checkout is the package `qaudal`, whatever its folder is called.
mkdir -p build/import && ln -sfn "$PWD" build/import/qaudal
export PYTHONPATH=$PWD/build/import QT_QPA_PLATFORM=offscreen OPENBLAS_NUM_THREADS=1
exec micromamba run -p "$root/qgis" env PROJ_NETWORK=OFF "$root/venv/bin/python" -m pytest "$@"
