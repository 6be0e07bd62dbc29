#!/bin/sh
# Boots systemd as process 1 of new namespaces, on a root of its own in memory, with peerfix installed globally.
# It sees /usr read-only and none of the host's units. Usage: boot.sh FOLDER PROJECT NODE
# It waits for its input to end, so that the caller can first move it into a control group of its own.
set -eu
folder=$1 project=$2 node=$3

if [ $$ != 1 ]; then
  cat >/dev/null
  exec unshare --pid --fork --kill-child --mount --uts --ipc --cgroup sh "$0" "$@"
fi

readonly_bind() {
  mount --bind "$1" "$2"
  mount -o remount,bind,ro "$2"
}

mount -t tmpfs -o mode=755 tmpfs "$folder"
cd "$folder"
mkdir -p usr etc/systemd/system dev proc sys run tmp var/tmp var/lib var/log old
chmod 1777 tmp var/tmp
readonly_bind /usr usr
for name in bin sbin lib lib64; do ln -s "usr/$name" "$name"; done
for hidden in usr/local usr/lib/systemd/system usr/lib/systemd/system-generators; do
  mount -t tmpfs -o mode=755 tmpfs "$hidden"
done

package=usr/local/lib/node_modules/peerfix
mkdir -p usr/local/bin "$package/node_modules"
touch usr/local/bin/node
readonly_bind "$node" usr/local/bin/node
readonly_bind "$project/node_modules" "$package/node_modules"
for name in package.json dist config systemd; do cp -r "$project/$name" "$package"; done
chmod -R a+rX "$package/package.json" "$package/dist"
chmod a+x "$package/dist/cli.js"
ln -s "/$package/dist/cli.js" usr/local/bin/peerfix

mount -t tmpfs -o mode=755 tmpfs dev
mkdir dev/pts
mount --bind /dev/pts dev/pts
for name in null zero full random urandom tty; do cp -a "/dev/$name" dev; done
ln -s null dev/console
mount -t proc proc proc
readonly_bind proc/sys proc/sys
mount -t sysfs -o ro sysfs sys
mount -t cgroup2 cgroup2 sys/fs/cgroup

echo 'root:x:0:0::/:/bin/sh' >etc/passwd
printf 'root:x:0:\ndialout:x:20:\n' >etc/group
echo 'ID=test' >etc/os-release
echo 0123456789abcdef0123456789abcdef >etc/machine-id
for target in sysinit basic multi-user; do
  printf '[Unit]\nDefaultDependencies=no\n' >"etc/systemd/system/$target.target"
done

pivot_root . old
umount --lazy /old
exec env -i container=peerfix-test /usr/lib/systemd/systemd --unit=multi-user.target --log-target=null
