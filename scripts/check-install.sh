#!/usr/bin/env bash
# Install a wheel or a git URL into a clean environment outside the checkout, and use it there.
set -euo pipefail
place=$(mktemp -d)
trap 'rm -rf "$place"' EXIT
"${PYTHON:-python3}" -m venv "$place/venv"
cd "$place"
PATH=$place/venv/bin:$PATH
pip install --quiet "$1"

bkt-md demo --output demo
test -s demo/report.html
bkt-md protocols | grep '^alanine-paper' >/dev/null
bkt-md protocols alanine --output mine
test -s mine/alanine.yaml
test -f venv/lib/python*/site-packages/bkt_md/py.typed

# Without an extra, the error must name the command that installs it.
if bkt-md run alanine-flatten 2>error.txt; then exit 1; fi
grep 'pip install .*\[openmm\]' error.txt
