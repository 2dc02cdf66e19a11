#!/usr/bin/env bash
# Runs the engine of install-lab.sh at unix://DIR/docker.sock until standard input closes.
#
# It has network, mount and process namespaces of its own, so it sees none of the machine's
# interfaces or firewall, and its containers end with it. However the caller dies, the pipe closes,
# and nothing is left behind.
set -euo pipefail
source "$(dirname "$0")/tools-common.sh"

dir=$(realpath "${1:?usage: private-docker.sh NEW-DIR}")
cgroup=eped-engine-$$
export PATH=$tools/lab/engine/usr/sbin:$tools/lab/engine/usr/bin:/usr/sbin:/usr/bin:/sbin:/bin

run_engine() {
  # dockerd and containerd write to these whatever their flags say.
  mount -t tmpfs tmpfs /run
  mount -t tmpfs tmpfs /opt
  ip link set lo up
  echo '{}' >"$dir/daemon.json"
  # There is no way out of the namespace, so there is nothing to filter or translate.
  dockerd --config-file "$dir/daemon.json" --host "unix://$dir/docker.sock" --group root \
    --data-root "$dir/data" --exec-root /run/docker --pidfile "$dir/docker.pid" \
    --exec-opt native.cgroupdriver=cgroupfs --cgroup-parent "/$cgroup" \
    --iptables=false --ip-masq=false --log-level warn &
  cat >/dev/null
}

clean_up() {
  rm -rf --one-file-system "$dir"
  for group in /sys/fs/cgroup/{,*/}"$cgroup"; do
    [[ ! -d $group ]] || find "$group" -depth -type d -delete
  done
}

mkdir "$dir"
trap clean_up EXIT
export dir cgroup
export -f run_engine
unshare --net --mount --pid --fork --kill-child --mount-proc bash -euc run_engine
