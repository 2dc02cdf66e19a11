#!/usr/bin/env bash
# Installs the browser that test/page drives, and the page's first choice of font.
set -euo pipefail
source "$(dirname "$0")/tools-common.sh"

apt_install chromium fonts-inter
