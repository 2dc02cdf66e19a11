#!/usr/bin/env bash
# Builds the guest that the forwarding tests boot: Debian's kernel, which has MPLS and SRv6, and an
# initramfs that mounts this machine's files read-only and runs one command among them.
set -euo pipefail
source "$(dirname "$0")/tools-common.sh"

guest=$tools/guest
# The first four are loaded at boot. The tests load the rest, so that they can also do without.
modules=(virtio_pci 9pnet_virtio 9p virtio_net veth vrf mpls_router mpls_iptunnel sch_ingress cls_flower act_gact pktgen)
recipe=$(sha256sum <"$0")

if [[ $(cat "$guest/recipe" 2>/dev/null) == "$recipe" ]] && command -v qemu-system-x86_64 tc sysctl >/dev/null; then
  exit 0
fi

apt_install qemu-system-x86 cpio kmod iproute2 procps xz-utils

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
chmod 755 "$work"
cd "$work"
apt-get update -qq
image=$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image/ { print $2; exit }')
apt-get download -qq -o APT::Sandbox::User=root "$image" busybox-static
for package in ./*.deb; do dpkg -x "$package" unpacked; done
# Newer packages keep these under /usr.
[[ -d unpacked/lib ]] || ln -s usr/lib unpacked/lib
version=$(basename unpacked/lib/modules/*)
depmod -b unpacked "$version"

mkdir -p root/{bin,host,modules}
cp "$(find unpacked -type f -name busybox -path '*bin/*')" root/bin/busybox
for module in "${modules[@]}"; do
  # A folder for each module, with all that it needs, numbered in the order of loading.
  mkdir "root/modules/$module"
  modprobe -d unpacked -S "$version" --show-depends "$module" | awk '$1 == "insmod" { print 10 + NR, $2 }' |
    while read -r order file; do xz -dcf "$file" >"root/modules/$module/$order.ko"; done
done

cat >root/init <<'INIT'
#!/bin/busybox sh
/bin/busybox --install -s /bin
for module in virtio_pci 9pnet_virtio 9p virtio_net; do
  for file in /modules/$module/*.ko; do insmod "$file" 2>/dev/null; done
done
mount -t 9p -o ro,trans=virtio,cache=loose,msize=512000 host /host
mount -t proc proc /host/proc
mount -t sysfs sys /host/sys
mount -t devtmpfs dev /host/dev
mount -t tmpfs run /host/run
cp -r /modules /host/run/modules
# A real root, not a chroot: `ip netns exec` changes its mounts.
exec switch_root /host /bin/sh -c "$(echo "$command" | base64 -d)"
INIT
chmod +x root/init

mkdir -p "$guest"
cp unpacked/boot/vmlinuz-* "$guest/vmlinuz.new"
(cd root && find . | cpio --quiet -o -H newc) | gzip -1 >"$guest/initramfs.gz.new"
for file in vmlinuz initramfs.gz; do mv "$guest/$file.new" "$guest/$file"; done
echo "$recipe" >"$guest/recipe"
