#!/usr/bin/env bash
# Fills the given directory with Debian's kernel, its GPIO, IIO and I2C simulators, and busybox. Installs nothing.
set -euo pipefail
mkdir -p "$1" && cd "$1"
[ -e modules/iio_simple_dummy.ko ] && [ -e ready ] && exit

image=$(apt-cache depends linux-image-amd64 | awk '/Depends: linux-image-/ { print $2; exit }')
release=${image#linux-image-}
series=$(cut -d. -f1,2 <<<"$release")
common=linux-headers-${release%-amd64}-common
apt-get download -qq busybox-static "$image" "linux-headers-$release" "$common" "linux-kbuild-$series" "linux-source-$series"
for package in ./*.deb; do dpkg-deb -x "$package" tree; done

# The stock kernel leaves out gpio-sim, the dummy IIO device, and what they need.
mkdir -p modules
tar -xf "tree/usr/src/linux-source-$series.tar.xz" -C modules --wildcards --transform 's|.*/||' \
  '*/drivers/gpio/gpio-sim.c' '*/drivers/gpio/gpiolib.h' '*/kernel/irq/irq_sim.c' \
  '*/drivers/iio/dummy/iio_simple_dummy.[ch]' '*/drivers/iio/industrialio-sw-device.c' '*/drivers/iio/industrialio-configfs.c'
# irq_to_desc is not exported to modules.
sed -i 's/handle_simple_irq(irq_to_desc(irqnum))/generic_handle_irq(irqnum)/' modules/irq_sim.c
printf '#include <linux/module.h>\nMODULE_LICENSE("GPL");\n' >>modules/irq_sim.c
echo 'obj-m := irq_sim.o gpio-sim.o industrialio-configfs.o industrialio-sw-device.o iio_simple_dummy.o' >modules/Kbuild
headers=$PWD/tree/usr/src/linux-headers-$release
sed -i "s|/usr/src/|$PWD/tree/usr/src/|" "$headers/Makefile"
make -s -C "$headers" M="$PWD/modules" modules

find tree -regex '.*/\(i2c-dev\|i2c-stub\|configfs\|industrialio\|lm75\)\.ko' -exec cp {} modules \;
cp "tree/boot/vmlinuz-$release" vmlinuz
cp "$(find tree -type f -name busybox -path '*bin/*' | head -1)" busybox
rm -rf tree ./*.deb
touch ready
