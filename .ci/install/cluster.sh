#!/usr/bin/env bash
# What a Kubernetes node needs from Debian, and the Go programs listed in test/cluster/programs/go.mod.
set -euo pipefail
source "$(dirname "$0")/../apt.sh"
script=$(realpath "$0")
cd "$(dirname "$0")/../../test/cluster/programs"

apt_install containerd runc containernetworking-plugins iptables iproute2 prometheus redis-server

bin=${XDG_CACHE_HOME:-$HOME/.cache}/fogtree/bin
stamp=$(cat "$script" go.mod go.sum coredns/main.go | sha256sum)
[[ $(cat "$bin/cluster.stamp" 2>/dev/null) != "$stamp" ]] || exit 0

if ! command -v go >/dev/null; then
  echo "error: the cluster suite needs Go $(awk '$1 == "go" { print $2 }' go.mod) or later" >&2
  exit 1
fi

# Kubernetes learns its own version from the linker, and Helm checks it against the chart's.
version=$(go list -m -f '{{.Version}}' k8s.io/kubernetes)
IFS=. read -r major minor _ <<<"${version#v}"
variable=k8s.io/component-base/version
ldflags="-s -w -X $variable.gitVersion=$version -X $variable.gitMajor=$major -X $variable.gitMinor=$minor"

echo "Building Kubernetes $version. The first build is long."
mkdir -p "$bin"
# Only the standard library is optimised: the suite loses less time than the compiler saves.
CGO_ENABLED=0 go build -gcflags='all=-N -l -dwarf=false' -gcflags='std=-dwarf=false' -ldflags="$ldflags" -o "$bin/" tool
# Go names a program after its package.
mv "$bin/server" "$bin/etcd"
echo "$stamp" >"$bin/cluster.stamp"
