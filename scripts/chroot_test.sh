#!/usr/bin/env bash
# Runs `make test` on QGIS 3.40, in a Debian 13 chroot that is built on first use.
# Arguments go to make: scripts/chroot_test.sh test TESTS=tests/plugin
set -euo pipefail
checkout=$(cd "$(dirname "$0")/.." && pwd)
root=${QAUDAL_CHROOT:-/var/cache/qaudal/debian13}
networks=${QAUDAL_NETWORKS:-$checkout/../shared/networks}

((EUID == 0)) || exec sudo QAUDAL_CHROOT="$root" QAUDAL_NETWORKS="$networks" "$0" "$@"

if [[ ! -e $root/.bootstrapped ]]; then
  apt-get update -qq
  command -v debootstrap >/dev/null || apt-get install -y -qq --no-install-recommends debootstrap
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
  [[ $mirror ]] || { echo "apt has no Debian mirror to build the chroot from." >&2; exit 1; }
  mkdir -p "$root"
  debootstrap --variant=minbase --include=ca-certificates,make trixie "$root" "$mirror"
  touch "$root/.bootstrapped"
fi

# The chroot reaches packages as this machine does: same name servers, certificates and pip index.
cp -L /etc/resolv.conf /etc/hosts "$root/etc/"
cp -L /etc/ssl/certs/ca-certificates.crt "$root/etc/ssl/host.crt"
[[ ! -f /etc/pip.conf ]] || cp -L /etc/pip.conf "$root/etc/"

# A copy, because the checkout's .venv belongs to this machine's Python.
work=$root/work/qaudal
mkdir -p "$work" "$root/work/shared/networks"
find "$work" -mindepth 1 -maxdepth 1 ! -name .venv -exec rm -rf {} +
tar -C "$checkout" --exclude=./.venv --exclude=./build --exclude=./dist --exclude=__pycache__ -c . |
  tar -C "$work" --no-same-owner -x
[[ ! -d $networks ]] || cp -ru "$networks/." "$root/work/shared/networks"

# The mounts live in a namespace of their own, and vanish with it.
exec unshare --mount bash -euc '
  root=$1; shift
  mount -t proc proc "$root/proc"
  mount --rbind /dev "$root/dev"
  exec chroot "$root" env -i HOME=/root LANG=C.UTF-8 PATH=/usr/sbin:/usr/bin \
    PIP_CERT=/etc/ssl/host.crt make -C /work/qaudal "$@"
' chroot "$root" "${@:-test}"
