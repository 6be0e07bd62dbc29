#!/bin/bash
# Makes peerfix_VERSION_amd64.deb and peerfix_VERSION_arm64.deb at the top of the checkout. It needs no root.
. "$(dirname "$0")/common.sh"

# The addons are linked against the builder's C library, which must not be newer than the board's.
grep -qx VERSION_CODENAME=bookworm /etc/os-release && [ "$(dpkg --print-architecture)" = amd64 ] ||
  fail 'the packages are built on Debian 12 for amd64; a container of it will do'
needs g++-12

node scripts/setup.js
bash packaging/runtime.sh

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
maintainer="${DEBFULLNAME:-The peerfix authors} <${DEBEMAIL:-maintainers@peerfix.invalid}>"
export SOURCE_DATE_EPOCH=${SOURCE_DATE_EPOCH:-$(git log -1 --format=%ct 2>/dev/null || date +%s)}

# put FOLDER FILE...
put() {
  mkdir -p "$work/all/$1"
  cp -r --no-preserve=mode "${@:2}" "$work/all/$1"
}

# Everything that is the same for both architectures.
lay_out() {
  local all=$work/all
  local doc=$all/usr/share/doc/peerfix
  put usr/bin packaging/peerfix
  put usr/sbin systemd/peerfix-ocb
  put usr/lib/peerfix dist package.json
  rm -rf "$all"/usr/lib/peerfix/dist/{types,benchmarks.js,THIRD-PARTY-NOTICES.txt}
  # Its first line would ask for the system's Node.
  sed -i '1{/^#!/d}' "$all/usr/lib/peerfix/dist/cli.js"
  put usr/lib/sysusers.d systemd/peerfix.conf
  put lib/systemd/system systemd/*.service
  # In full, so that a peerfix from npm in /usr/local/bin does not take the service over.
  sed -i 's|^ExecStart=peerfix |ExecStart=/usr/bin/peerfix |' "$all/lib/systemd/system/peerfix.service"
  put usr/share/peerfix config packaging/adopt
  put usr/share/peerfix/systemd systemd/{configure,ocb.env}
  put usr/share/peerfix/fixtures fixtures/outage
  { cat packaging/installed.sha256 && (cd systemd && sha256sum peerfix*); } >"$all/usr/share/peerfix/installed.sha256"
  put DEBIAN packaging/debian/{postinst,prerm,postrm}
  chmod 755 "$all"/{DEBIAN/*,usr/bin/*,usr/sbin/*,usr/share/peerfix/{adopt,systemd/configure}}

  put usr/share/doc/peerfix README.md docs examples asn1
  # The manual's links lead here.
  ln -s ../../peerfix/{config,fixtures} "$doc"
  cat packaging/debian/copyright LICENSE >"$doc/copyright"
  cat build/runtime/NOTICES.txt dist/THIRD-PARTY-NOTICES.txt | gzip -9n >"$doc/THIRD-PARTY-NOTICES.txt.gz"
  printf 'peerfix (%s) bookworm; urgency=medium\n\n  * peerfix %s.\n\n -- %s  %s\n' \
    "$version" "$version" "$maintainer" "$(date -uRd "@$SOURCE_DATE_EPOCH")" | gzip -9n >"$doc/changelog.gz"
  mkdir -p "$all"/usr/share/{man/man{1,8},lintian/overrides}
  node packaging/manual-page.js | gzip -9n >"$all/usr/share/man/man1/peerfix.1.gz"
  ln -s ../man1/peerfix.1.gz "$all/usr/share/man/man8/peerfix-ocb.8.gz"
  install -m 644 packaging/debian/lintian-overrides "$all/usr/share/lintian/overrides/peerfix"
}

pack() {
  local arch=$1 root=$work/$1
  cp -a "$work/all" "$root"
  cp -a "build/runtime/$arch/." "$root/usr/lib/peerfix"
  find "$root" -name '*.node' -exec chmod 644 {} +
  (cd "$root" && find lib usr -type f -print0 | LC_ALL=C sort -z | xargs -0 md5sum >DEBIAN/md5sums)
  {
    cat packaging/debian/control
    printf '%s: %s\n' Version "$version" Architecture "$arch" Maintainer "$maintainer" \
      Installed-Size "$(du -sk --apparent-size "$root" | cut -f1)"
  } >"$root/DEBIAN/control"
  # The default level takes minutes over Node.
  dpkg-deb --root-owner-group -Zxz -z1 --build "$root" "peerfix_${version}_$arch.deb"
}

lay_out
side_by_side 'pack amd64' 'pack arm64'
