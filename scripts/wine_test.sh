#!/usr/bin/env bash
# Runs pytest under a Windows Python in Wine, which is set up on first use. There is no QGIS in it.
# Arguments go to pytest: scripts/wine_test.sh tests/windows
set -euo pipefail
cd "$(dirname "$0")/.."
root=${QAUDAL_WINE:-${XDG_CACHE_HOME:-$HOME/.cache}/qaudal-wine}
for program in micromamba wine; do
  command -v $program >/dev/null || { echo "This needs $program on PATH." >&2; exit 1; }
done

# wbemprox: Python asks WMI for the system's version, and Wine 8 crashes on the answer.
# winedbg: a crash would otherwise wait for a debugger's window, for ever.
# ucrtbase: Microsoft's own C runtime, which comes with this Python, in place of Wine's.
export WINEDLLOVERRIDES="mscoree,mshtml,wbemprox,winedbg.exe=;ucrtbase=n,b"
export WINEPREFIX=$root/prefix WINEDEBUG=-all LC_ALL=C.UTF-8 OPENBLAS_NUM_THREADS=1
on_z() { echo "Z:${1//\//\\}"; }
WINEPATH="$(on_z "$root/python");$(on_z "$root/python/Library/bin")"
export WINEPATH
# Python under Wine does not start unless its streams are pipes or a terminal.
windows_python() {
  : | env -u PYTHONDONTWRITEBYTECODE PYTHONPYCACHEPREFIX='C:\pyc' \
    wine "$root/python/python.exe" "$@" 2>&1 | cat
}

if [[ ! -e $root/.ready ]]; then
  CONDA_OVERRIDE_WIN=10 micromamba create -y -q -p "$root/python" --platform win-64 \
    --override-channels -c conda-forge python=3.12
  # Like QGIS for Windows, it lacks wntr, numba and highspy. numpy 1 there has 32-bit integers.
  .venv/bin/pip install -q --no-compile --upgrade --target "$root/python/Lib/site-packages" \
    --platform win_amd64 --python-version 3.12 --only-binary :all: \
    'numpy<2' 'scipy<1.14' pyproj 'shapely>=2,<2.1' 'pandas>=2,<3' pyogrio geopandas matplotlib \
    openpyxl tzdata pip 'pytest<9' colorama hypothesis
  wine winecfg -v win10
  mkdir -p "$WINEPREFIX/dosdevices/unc/server/share"
  touch "$root/.ready"
fi

# The plugin's own installer adds the rest, to a folder like a profile's.
profile='C:\users\José Muñoz\AppData\Roaming\QGIS\QGIS3\profiles\default\qaudal\python3.12-win-amd64'
windows_python plugin/installer/install.py "$profile"

mkdir -p build/import && ln -sfn "$PWD" build/import/qaudal
PYTHONPATH=$PWD/build/import .venv/bin/python -m qaudal.tests.windows.answers build/on_linux.json
PYTHONPATH="$(on_z "$PWD/build/import");$profile\\001;$profile\\002;$profile\\003"
export PYTHONPATH QAUDAL_SHARE='\\server\share' QAUDAL_PROFILE=$profile
windows_python -m pytest --noconftest -p qaudal.tests.support.english -p no:cacheprovider "$@"
