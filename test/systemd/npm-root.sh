#!/bin/sh
# For boot.sh: mounts a root in memory on FOLDER, with peerfix as npm installs it globally.
# It sees /usr read-only and none of the host's units. Usage: npm-root.sh FOLDER PROJECT NODE
set -eu
folder=$1 project=$2 node=$3

readonly_bind() {
  mount --bind "$1" "$2"
  mount -o remount,bind,ro "$2"
}

mount -t tmpfs -o mode=755 tmpfs "$folder"
cd "$folder"
mkdir -p usr etc/systemd/system dev proc sys run tmp var/tmp var/lib var/log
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

echo 'root:x:0:0::/:/bin/sh' >etc/passwd
printf 'root:x:0:\ndialout:x:20:\n' >etc/group
echo 'ID=test' >etc/os-release
