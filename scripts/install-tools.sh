#!/usr/bin/env bash
# Installs the outside tools that the test suites use, on Debian, as root. It skips what is there.
#
# GoBGP 3.36 and FRR 10.3 are in Debian 13, so they go into a tree of their own under EPED_TOOLS,
# and run from there without touching the system's packages.
set -euo pipefail
source "$(dirname "$0")/tools-common.sh"

tree=$tools/debian-13
tree_packages=gobgpd,frr,iproute2,promtool

# A script in bin/ that runs one of the tree's programs on the tree's own C library.
wrap() {
  local program=$1 libraries
  shift
  libraries=$(echo "$tree"/usr/lib/*-linux-gnu)
  {
    echo '#!/usr/bin/env bash'
    printf 'exec'
    printf ' %q' "$libraries"/ld-linux-*.so.? --library-path "$libraries:$libraries/frr" "$tree$program" "$@"
    printf ' "$@"\n'
  } >"$tools/bin/${program##*/}"
  chmod +x "$tools/bin/${program##*/}"
}

apt_install git iproute2 mmdebstrap systemd tshark
mkdir -p "$tools/bin"

if [[ $(cat "$tree.packages" 2>/dev/null) != "$tree_packages" ]]; then
  rm -rf --one-file-system "$tree" "$tree.packages"
  mmdebstrap --quiet --variant=apt --include="$tree_packages" trixie "$tree"
  echo "$tree_packages" >"$tree.packages"
fi

wrap /usr/bin/gobgpd
wrap /usr/bin/gobgp
wrap /usr/bin/promtool
wrap /usr/lib/frr/bgpd --moduledir "$tree"/usr/lib/*-linux-gnu/frr/modules

for installer in "$(dirname "$0")"/install-*.sh; do
  [[ $installer -ef $0 ]] || bash "$installer"
done

echo "The test tools are in $tools/bin."
