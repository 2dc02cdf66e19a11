#!/usr/bin/env bash
# Installs the outside tools that the test suites use, on Debian, as root. It skips what is there.
#
# GoBGP 3.36, FRR 10.3, BIRD 3 and tshark 4.4 are in Debian 13, so they go into a tree of their own
# under EPED_TOOLS, and run from there without touching the system's packages.
set -euo pipefail
source "$(dirname "$0")/tools-common.sh"

tree=$tools/debian-13
tree_packages=(gobgpd frr bird3 tshark iproute2 promtool)

# A script in bin/ that runs one of the tree's programs on the tree's own C library.
wrap() {
  local program=$1 script=$tools/bin/${1##*/} libraries
  shift
  libraries=$(echo "$tree"/usr/lib/*-linux-gnu)
  {
    echo '#!/usr/bin/env bash'
    printf 'exec'
    printf ' %q' "$libraries"/ld-linux-*.so.? --library-path "$libraries:$libraries/frr" "$tree$program" "$@"
    printf ' "$@"\n'
  } >"$script.new"
  chmod +x "$script.new"
  mv "$script.new" "$script"
}

in_tree() {
  DEBIAN_FRONTEND=noninteractive LC_ALL=C chroot "$tree" "$@"
}

# The list beside the tree is written last, so a tree without one is unfinished.
make_tree() {
  rm -rf --one-file-system "$tree"
  mmdebstrap --quiet --variant=apt --include="${tree_packages[*]}" trixie "$tree"
  echo "${tree_packages[*]}" >"$tree.packages"
}

# A tree from an earlier run gains what it lacks, and no daemon is started.
add_to_tree() {
  in_tree dpkg --status "${tree_packages[@]}" &>/dev/null && return
  printf '#!/bin/sh\nexit 101\n' >"$tree/usr/sbin/policy-rc.d"
  chmod +x "$tree/usr/sbin/policy-rc.d"
  in_tree apt-get update -qq
  in_tree apt-get install -qq -y --no-install-recommends "${tree_packages[@]}" >/dev/null
}

# GoBGP 4 is in Debian 13's backports, and its binaries need nothing from the tree.
fetch_gobgp4() {
  local work=/tmp/backports apt
  apt=(apt-get -qq -o APT::Sandbox::User=root -o Dir::State::Lists="$work/lists"
    -o Dir::Etc::SourceList="$work/sources.list" -o Dir::Cache="$work")
  rm -rf "$tree$work" &&
    mkdir -p "$tree$work/lists/partial" &&
    sed -n 's/ trixie main$/ trixie-backports main/p' "$tree/etc/apt/sources.list" >"$tree$work/sources.list" &&
    in_tree "${apt[@]}" update --error-on=any &&
    in_tree env -C "$work" "${apt[@]}" download gobgpd &&
    dpkg-deb --extract "$tree$work"/gobgpd_*.deb "$tree$work/files" &&
    mv "$tree$work/files/usr/bin/gobgp" "$tools/bin/gobgp4" &&
    mv "$tree$work/files/usr/bin/gobgpd" "$tools/bin/gobgpd4" &&
    rm -rf "$tree$work"
}

# The backports cannot always be reached. The suites that need them are then skipped, even in CI,
# and give the reason that is left here.
try_gobgp4() {
  local output
  rm -f "$tools/gobgp4.unavailable"
  [[ -x $tools/bin/gobgpd4 ]] && return
  output=$(fetch_gobgp4 2>&1) && return
  { grep -m 1 ^E: <<<"$output" || tail -n 1 <<<"$output"; } >"$tools/gobgp4.unavailable"
  echo "GoBGP 4 could not be installed, so its suites will be skipped: $output"
}

apt_install git iproute2 mmdebstrap nftables systemd
mkdir -p "$tools/bin"

[[ -f $tree.packages ]] || make_tree
add_to_tree
try_gobgp4

wrap /usr/bin/gobgpd
wrap /usr/bin/gobgp
wrap /usr/bin/promtool
wrap /usr/bin/tshark
wrap /usr/bin/dumpcap
# tshark looks for dumpcap beside its own executable, which under a wrapper is the loader.
ln -sf "$tools/bin/dumpcap" "$(echo "$tree"/usr/lib/*-linux-gnu)/dumpcap"
wrap /usr/sbin/bird
wrap /usr/sbin/birdc
wrap /usr/lib/frr/bgpd --moduledir "$tree"/usr/lib/*-linux-gnu/frr/modules

for installer in "$(dirname "$0")"/install-*.sh; do
  [[ $installer -ef $0 ]] || bash "$installer"
done

echo "The test tools are in $tools/bin."
