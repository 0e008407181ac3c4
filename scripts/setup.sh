#!/usr/bin/env bash
# QGIS from the system's packages if it is missing, and .venv beside it with everything else.
set -euo pipefail
cd "$(dirname "$0")/.."

# QGIS's bindings are built for the system's Python, not for one that pyenv or conda put first.
python=/usr/bin/python3
packages=(
  qgis python3-qgis python3-venv python3-numpy python3-scipy python3-matplotlib python3-pyproj
  xvfb xauth fonts-dejavu-core locales git poppler-utils
)

missing=()
for package in "${packages[@]}"; do
  dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed' || missing+=("$package")
done
if ((${#missing[@]})); then
  root=(env DEBIAN_FRONTEND=noninteractive)
  ((EUID == 0)) || root=(sudo "${root[@]}")
  "${root[@]}" apt-get update -qq
  "${root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}"
fi

cmp -s requirements-dev.txt .venv/installed.txt && exit 0

"$python" -m venv --system-site-packages .venv
# Replacing a package that QGIS was built against breaks GDAL, so pip must keep these.
"$python" - >.venv/constraints.txt <<'PYTHON'
from importlib.metadata import version

for name in ("numpy", "scipy", "matplotlib", "pyproj"):
    print(f"{name}=={version(name)}")
PYTHON
.venv/bin/pip install -q -c .venv/constraints.txt -r requirements-dev.txt
# Python 3.13 has no wntr 1.3.2, and later ones ask for a newer numpy than they need.
.venv/bin/pip show -q wntr 2>/dev/null || .venv/bin/pip install -q --no-deps wntr==1.5.0 networkx six
# Debian's pyproj looks for PROJ's data under the running Python's prefix.
mkdir -p .venv/share
ln -sfn /usr/share/proj .venv/share/proj
cp requirements-dev.txt .venv/installed.txt
