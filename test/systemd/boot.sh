#!/bin/sh
# Boots systemd as process 1 of new namespaces, with FOLDER as its root. Usage: boot.sh FOLDER [COMMAND...]
# COMMAND runs first, in those namespaces, to mount that root. The caller gives it a network namespace.
# It waits for its input to end, so that the caller can first move it into a control group of its own.
set -eu

if [ $$ != 1 ]; then
  cat >/dev/null
  exec unshare --pid --fork --kill-child --mount --uts --ipc --cgroup sh "$0" "$@"
fi

folder=$1
shift
mount --bind "$folder" "$folder"
"$@"
cd "$folder"

mount -t tmpfs -o mode=755 tmpfs dev
mkdir dev/pts
mount --bind /dev/pts dev/pts
for name in null zero full random urandom tty; do cp -a "/dev/$name" dev; done
ln -s null dev/console
ln -s pts/ptmx dev/ptmx
mount -t proc proc proc
mount --bind -o ro proc/sys proc/sys
mount -t sysfs -o ro sysfs sys
mount -t cgroup2 cgroup2 sys/fs/cgroup

echo 0123456789abcdef0123456789abcdef >etc/machine-id
for target in sysinit basic multi-user; do
  printf '[Unit]\nDefaultDependencies=no\n' >"etc/systemd/system/$target.target"
done

mkdir old
pivot_root . old
umount --lazy /old
exec env -i container=peerfix-test /usr/lib/systemd/systemd --unit=multi-user.target --log-target=null
