#!/usr/bin/env bash
# The AWS CLI, boto3, rclone, s3cmd and pytest, at pinned versions, in a virtual environment of their own.
set -euo pipefail
source "$(dirname "$0")/../apt.sh"

requirements=$(dirname "$0")/../../test/system/s3/requirements.txt
venv=${XDG_CACHE_HOME:-$HOME/.cache}/fogtree/s3-clients

# The copy is made last, so an install that was cut short starts again.
cmp -s "$requirements" "$venv/requirements.txt" && "$venv/bin/python" -c '' && exit 0

python3 -c 'import ensurepip' 2>/dev/null || apt_install python3-venv
python3 -m venv --clear "$venv"
"$venv/bin/pip" install --quiet --disable-pip-version-check --requirement "$requirements"
cp "$requirements" "$venv/requirements.txt"
