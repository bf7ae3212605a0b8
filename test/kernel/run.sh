#!/usr/bin/env bash
# Boots Debian's kernel under QEMU and runs guest.js there against the built iobox.
set -euo pipefail
cd "$(dirname "$0")/../.."
cache=${IOBOX_KERNEL_CACHE:-${XDG_CACHE_HOME:-$HOME/.cache}/iobox-kernel}
bash test/kernel/prepare.sh "$cache"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
root=$work/root
mkdir -p "$root"/{bin,dev,proc,sys,tmp,modules,app}
cp "$cache/busybox" "$root/bin/"
cp "$cache"/modules/*.ko "$root/modules/"
cp "$(node -p process.execPath)" "$root/bin/node"
ldd "$root/bin/node" | grep -o '/[^ ]*' | xargs cp -L --parents -t "$root"
npm ls --omit=dev --all --parseable | sed -n "s|^$PWD/||p" | xargs cp -rL --parents -t "$root/app"
cp -r dist package.json test/kernel/guest.js "$root/app/"
install -m 755 test/kernel/init "$root/init"
(cd "$root" && find . | cpio --quiet -o -H newc >"$work/initrd")

timeout 900 qemu-system-x86_64 -accel tcg -m 1536 -nic none -display none -serial stdio -no-reboot \
  -kernel "$cache/vmlinuz" -initrd "$work/initrd" -append 'console=ttyS0 quiet panic=-1' </dev/null | tr -d '\r' | tee "$work/log"
grep -qx 'guest exit status 0' "$work/log"
