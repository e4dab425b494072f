#!/usr/bin/env bash
# Everything that must pass for a change to land. Needs Rust and Python, and Debian for MiniZinc.
set -euo pipefail
cd "$(dirname "$0")/.."
export CI=true

if ! command -v minizinc >/dev/null || ! command -v fzn-gecode >/dev/null; then
    as_root=$([ "$(id -u)" = 0 ] || echo sudo)
    $as_root apt-get update -qq
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq minizinc flatzinc
fi

if ! command -v veripb >/dev/null; then
    cargo install --quiet --locked --root target/veripb veripb@3.0.2
    export PATH="$PWD/target/veripb/bin:$PATH"
fi

python3 -m venv target/lint
target/lint/bin/pip install --quiet ruff mypy matplotlib maturin pytest pyjobshop 'ortools>=9.15,<9.16' 'cpmpy>=1.1,<1.2' 'pycsp3>=2.6,<2.7'
target/lint/bin/ruff check ci python
target/lint/bin/mypy ci python/fzn_fcsp

cargo fmt --check
cargo clippy --locked --workspace --all-targets --all-features -- -D warnings
cargo clippy --locked --no-default-features -- -D warnings
RUSTDOCFLAGS="-D warnings" cargo doc --locked --no-deps
cargo test --locked

rm -rf target/wheels
target/lint/bin/maturin build --locked --quiet --out target/wheels
target/lint/bin/pip install --quiet --force-reinstall target/wheels/*.whl
target/lint/bin/pytest --quiet python/tests
