#!/usr/bin/env bash
# Puts Node 24 and npm under EPED_TOOLS, for the suites' second run and for the image's stand-in base.
set -euo pipefail
source "$(dirname "$0")/tools-common.sh"

home=$tools/node-24
[[ -x $home/bin/node ]] && exit

# npm's registry carries the official binary as a package.
unpack() {
  mkdir -p "$2"
  tar -xzf "$(npm pack --silent "$1")" --strip-components=1 --no-same-owner -C "$2" "${@:3}"
}

rm -rf "$home" "$home.new"
mkdir -p "$home.new"
cd "$home.new"
unpack "node-linux-$(node -p process.arch)@24" . package/bin
unpack npm@11 lib/node_modules/npm
ln -s ../lib/node_modules/npm/bin/npm-cli.js bin/npm
rm ./*.tgz
mv "$home.new" "$home"
