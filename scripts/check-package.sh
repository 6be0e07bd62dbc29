#!/bin/bash
# Installs peerfix outside the checkout as its users do, and checks each installation. Needs git, curl and the npm registry.
set -euo pipefail

root=$(cd "$(dirname "$0")/.." && pwd)
# On disk, with all that it depends on and the compiled pcap addon.
MAX_INSTALLED_KB=$((20 * 1000 * 1000 / 1024))
work=$(mktemp -d)
server=
trap '[ -z "$server" ] || kill "$server"; rm -rf "$work"' EXIT
export npm_config_prefer_offline=true npm_config_audit=false npm_config_fund=false npm_config_loglevel=error

fail() {
  echo "check-package: $*" >&2
  exit 1
}

# serves PEERFIX DRIVE: the page and the metrics come from a running replay.
serves() {
  : >"$work/server.log"
  "$1" replay "$2" --http 0 --out /dev/null 2>"$work/server.log" &
  server=$!
  local url=
  until url=$(grep -om1 'http://127[^ ]*' "$work/server.log"); do
    kill -0 "$server" || fail "the server ended: $(cat "$work/server.log")"
    sleep 0.1
  done
  [[ $(curl -fsS --noproxy '*' "$url") == *EventSource* ]] || fail "no live page at $url"
  [[ $(curl -fsS --noproxy '*' "${url}metrics") == *peerfix_steps_total* ]] || fail "no metrics at $url"
  kill "$server"
  wait "$server"
  server=
}

# check NAME PEERFIX PACKAGE-FOLDER
check() {
  local file
  for file in systemd/peerfix.service config/peerfix.toml dist/THIRD-PARTY-NOTICES.txt dist/types/src/index.d.ts; do
    [ -s "$3/$file" ] || fail "$1: $file is missing"
  done
  "$2" replay "$3/fixtures/outage" --quiet >"$work/track.jsonl"
  cmp "$work/track.jsonl" "$work/expected.jsonl" || fail "$1: the track differs from the checkout's"
  serves "$2" "$3/fixtures/outage"
  echo "ok: $1 (${SECONDS} s)"
}

# The working tree as a repository of its own, so that uncommitted changes are checked too.
mkdir "$work/source"
cd "$root"
git ls-files -z --cached --others --exclude-standard | tar --null --ignore-failed-read -cT - | tar -xC "$work/source"
cd "$work/source"
git init -q
git add -A
git -c user.name=check -c user.email=check@localhost -c commit.gpgsign=false commit -qm 'Snapshot'

npm start >"$work/start.log" 2>&1 || fail "npm start: $(cat "$work/start.log")"
[ -s peerfix-report.html ] || fail 'npm start left no report'
node dist/cli.js replay fixtures/outage --quiet >"$work/expected.jsonl"
[ -s "$work/expected.jsonl" ] || fail 'the checkout gives no track'
echo "ok: npm start on a fresh clone (${SECONDS} s)"
npm pack --pack-destination "$work" >/dev/null

mkdir "$work/packed" "$work/cloned"
cd "$work/packed"
npm install --prefix . --omit=optional "$work"/peerfix-*.tgz >/dev/null
check 'from npm pack, without pcap' "$PWD/node_modules/.bin/peerfix" "$PWD/node_modules/peerfix"
cp node_modules/peerfix/examples/ignore-station.js example.mjs
[[ $(node example.mjs node_modules/peerfix/fixtures/outage) == *radio-only* ]] || fail 'the library example'
echo "export * from 'peerfix';" >consumer.mts
"$work/source/node_modules/.bin/tsc" --noEmit --strict --module nodenext consumer.mts
status=0
timeout 120 node_modules/.bin/peerfix run --gnss "$work/no-receiver" --capture no-radio 2>"$work/run.log" || status=$?
[ "$status" = 1 ] && grep -q libpcap "$work/run.log" || fail "run without pcap gave $status: $(cat "$work/run.log")"

cd "$work/cloned"
# Side by side, since each of these builds the package and its addon.
npm install --prefix . "git+file://$work/source" >/dev/null &
installing=$!
status=0
(cd "$work" && npm install --global --prefix "$work/global" "git+file://$work/source" >/dev/null) || status=$?
wait "$installing" || fail 'the installation from git'
[ "$status" = 0 ] || fail 'the installation from git, with -g'
check 'from git' "$PWD/node_modules/.bin/peerfix" "$PWD/node_modules/peerfix"
# npm installs from git by packing, so this is the tarball's size too.
[ ! -d "$work/source/node_modules/pcap" ] || node -e "require('pcap')" || fail 'the pcap addon was not built'
installed_kb=$(du -sk node_modules | cut -f1)
[ "$installed_kb" -lt "$MAX_INSTALLED_KB" ] || fail "an installation takes $installed_kb KiB, of $MAX_INSTALLED_KB allowed"
echo "ok: an installation takes $installed_kb KiB"

check 'from git, with -g' "$work/global/bin/peerfix" "$work/global/lib/node_modules/peerfix"
cd "$work/global/lib/node_modules/peerfix"
node -e "require('serialport')"
[ ! -d "$work/source/node_modules/pcap" ] || node -e "require('pcap')" || fail 'with -g, the pcap addon was not built'
