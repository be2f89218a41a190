#!/usr/bin/env bash
# A Docker engine for the rigs, and what they make base images from in place of a registry.
set -euo pipefail
source "$(dirname "$0")/../apt.sh"
cd "$(dirname "$0")/../.."

apt_install docker.io iptables iproute2 busybox-static

# A rig has no way out, so the Dockerfile's `npm ci` runs from a cache of the locked packages.
cache=${XDG_CACHE_HOME:-$HOME/.cache}/fogtree/npm
stamp=$(sha256sum <package-lock.json)
[[ $(cat "$cache/stamp" 2>/dev/null) != "$stamp" ]] || exit 0

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
cp package.json package-lock.json .npmrc "$scratch"
(cd "$scratch" && npm ci --cache "$cache" --ignore-scripts --no-audit --no-fund)
echo "$stamp" >"$cache/stamp"
