#!/usr/bin/env bash
# `prometheus` runs the dashboards' queries, and `promtool` tests the alerts.
set -euo pipefail
source "$(dirname "$0")/../apt.sh"

apt_install prometheus
