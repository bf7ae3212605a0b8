# shellcheck shell=bash disable=SC2034
# What the package's and the image's builds share.
set -euo pipefail
export PATH=$PATH:/usr/sbin:/sbin

project=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
cache=${XDG_CACHE_HOME:-$HOME/.cache}/iobox-packaging
version=$(node -p 'require(process.argv[1]).version' "$project/package.json")
deb=$project/iobox_${version}_arm64.deb
suite=trixie

step() { printf '[%d:%02d] %s\n' $((SECONDS / 60)) $((SECONDS % 60)) "$*"; }

fail() {
  echo "iobox: $*" >&2
  exit 1
}

# Takes COMMAND:PACKAGE pairs.
need() {
  local missing=()
  for pair in "$@"; do command -v "${pair%:*}" >/dev/null || missing+=("${pair#*:}"); done
  [ ${#missing[@]} = 0 ] || fail "tools are missing; run: sudo apt install ${missing[*]}"
}

# Runs a command, and shows what it printed only if it fails.
quietly() {
  local output
  output=$("$@" 2>&1) || fail "\"$*\" failed:"$'\n'"$(tail -n 30 <<<"$output")"
}

# Debian's packages come from wherever this machine's own do.
mirror() {
  # shellcheck disable=SC2016
  local found=${DEBIAN_MIRROR:-$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1)}
  [ -n "$found" ] || fail 'no Debian mirror is known; run "sudo apt update", or set DEBIAN_MIRROR to its URL'
  echo "$found"
}

# Calls mmdebstrap for Debian's arm64 release: the target, then options.
bootstrap() {
  local from
  from=$(mirror)
  mmdebstrap --arch=arm64 --components=main,non-free-firmware --keyring=/usr/share/keyrings/debian-archive-keyring.gpg \
    "${@:2}" "$suite" "$1" "$from"
}
