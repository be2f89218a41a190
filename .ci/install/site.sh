#!/usr/bin/env bash
# For the suites of a site: dig, Redis, openssl for the manual's certificates, and a mount to fill.
set -euo pipefail
source "$(dirname "$0")/../apt.sh"

apt_install bind9-dnsutils redis-server openssl util-linux mount
