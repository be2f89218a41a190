#!/usr/bin/env bash
# `dig` for the DNS suite, and `redis-server` for the shared catalogue's.
set -euo pipefail
source "$(dirname "$0")/../apt.sh"

apt_install bind9-dnsutils redis-server
