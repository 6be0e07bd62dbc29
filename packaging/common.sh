# shellcheck shell=bash
# What the scripts of this folder share. It moves to the top of the checkout.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
umask 022

version=$(node -p "require('./package.json').version.replace('-', '~')")

fail() {
  echo "deb: $*" >&2
  exit 1
}

# needs PACKAGE...: names all of these Debian packages that are missing.
needs() {
  local package missing=()
  for package; do
    [[ $(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] || missing+=("$package")
  done
  [ ${#missing[@]} = 0 ] || fail "Debian packages are missing. Run: sudo apt install ${missing[*]}"
}

# side_by_side COMMAND...: runs them at once, and fails when all have ended if one did. Each is split into its words.
side_by_side() {
  local command job jobs=() status=0
  for command; do
    $command &
    jobs+=($!)
  done
  for job in "${jobs[@]}"; do wait "$job" || status=$?; done
  return "$status"
}
