# shellcheck shell=bash
# Sourced by the installers: where the tools go, and how Debian's packages get there.

tools=${EPED_TOOLS:-$HOME/.cache/eped}

apt_install() {
  local missing=()
  for package in "$@"; do
    [[ $(dpkg-query -W -f '${Status}' "$package" 2>/dev/null) == *' installed' ]] || missing+=("$package")
  done
  ((${#missing[@]} > 0)) || return 0
  apt-get update -qq
  DEBIAN_FRONTEND=noninteractive apt-get -o DPkg::Lock::Timeout=300 install -qq -y --no-install-recommends "${missing[@]}"
}
