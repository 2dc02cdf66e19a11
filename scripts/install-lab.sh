#!/usr/bin/env bash
# Puts what test/lab needs under EPED_TOOLS: a Docker engine, and a stand-in for the Node image.
#
# The engine is unpacked and not installed, so it starts no service and leaves the system's alone.
# Its builds have no network, so the stand-in carries the packages that the Dockerfile installs.
set -euo pipefail
source "$(dirname "$0")/tools-common.sh"

checkout=$(realpath "$(dirname "$0")/..")
lab=$tools/lab
base=$lab/node-image
supplies=$base/srv/supplies
engine_packages='docker.io docker-cli docker-buildx docker-compose containerd'
image_packages='iproute2 libcap2-bin'

# Debian 13's runc needs a newer C library than Debian 12 has.
apt_install runc mmdebstrap
bash "$checkout/scripts/install-node.sh"

make_base() {
  local fetch="cd /srv && apt-get -qq -o APT::Sandbox::User=root download $engine_packages &&
    mkdir -p supplies/debs && apt-get -qq install --download-only --no-install-recommends \
      -o Dir::Cache::archives=/srv/supplies/debs $image_packages"
  mmdebstrap --quiet --variant=apt --include=passwd \
    --dpkgopt='path-exclude=/usr/share/'{doc,info,locale,man}'/*' \
    --customize-hook="chroot \"\$1\" sh -c '$fetch'" trixie "$base"
  cp -a "$tools/node-24/." "$base/usr/local"
}

unpack_engine() {
  for deb in "$base"/srv/*.deb; do
    dpkg-deb --extract "$deb" "$lab/engine"
    rm "$deb"
  done
}

make_repository() {
  for deb in "$supplies"/debs/*.deb; do
    # apt writes an epoch's colon as %3a, which it would decode in a repository's file name.
    local name
    name=$(dpkg-deb --field "$deb" Package).deb
    dpkg-deb --field "$deb"
    echo "Filename: ./$name"
    echo "Size: $(stat -c %s "$deb")"
    echo "SHA256: $(sha256sum <"$deb" | cut -d ' ' -f 1)"
    echo
    mv "$deb" "$supplies/debs/$name"
  done >"$supplies/debs/Packages"
  rm -f "$base"/etc/apt/sources.list.d/*
  echo 'deb [trusted=yes] file:/srv/supplies/debs ./' >"$base/etc/apt/sources.list"
}

fill_npm_cache() (
  project=$(mktemp -d)
  trap 'rm -rf "$project"' EXIT
  cp "$checkout"/package{,-lock}.json "$project"
  rm -rf "$supplies/npm"
  cd "$project"
  PATH=$tools/node-24/bin:$PATH npm ci --silent --ignore-scripts --no-audit --cache "$supplies/npm"
)

packages="$engine_packages $image_packages"
if [[ $(cat "$lab/packages" 2>/dev/null) != "$packages" ]]; then
  rm -rf --one-file-system "$lab"
  mkdir -p "$lab"
  make_base
  unpack_engine
  make_repository
  echo "$packages" >"$lab/packages"
fi

if ! cmp -s "$checkout/package-lock.json" "$lab/package-lock.json"; then
  fill_npm_cache
  cp "$checkout/package-lock.json" "$lab"
fi
