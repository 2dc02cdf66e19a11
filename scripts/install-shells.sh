#!/usr/bin/env bash
# Installs what test/cli drives eped with: three shells, a terminal, and the usual hex dumpers.
set -euo pipefail
source "$(dirname "$0")/tools-common.sh"

apt_install bsdextrautils fish tmux xxd zsh
