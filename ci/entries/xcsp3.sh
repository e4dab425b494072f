#!/usr/bin/env bash
# Builds the entry for the XCSP3 competition: target/fzn-fcsp-xcsp3.tar.gz. Linux only.
set -euo pipefail
cd "$(dirname "$0")/../.."

host=$(rustc --print host-tuple)
# Linked statically, so that it needs nothing of the organisers' machine.
RUSTFLAGS="-C target-feature=+crt-static" cargo build --release --locked --target "$host"

folder=$(mktemp -d)
trap 'rm -r "$folder"' EXIT
mkdir "$folder/fzn-fcsp"
cp "target/$host/release/fzn-fcsp" ci/entries/run.sh ci/entries/SUBMIT.txt LICENSE "$folder/fzn-fcsp"
tar -C "$folder" -czf target/fzn-fcsp-xcsp3.tar.gz fzn-fcsp
echo "Wrote target/fzn-fcsp-xcsp3.tar.gz"
