# Builds and tests a binary and a wheel for each system. A tag also makes a draft release of them.
name: Release

on:
  push:
    tags: ["v*"]
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { os: ubuntu-24.04, name: linux-x86_64 }
          - { os: ubuntu-24.04-arm, name: linux-aarch64 }
          - { os: macos-15, name: macos-aarch64 }
          - { os: windows-2022, name: windows-x86_64, suffix: .exe }
    runs-on: ${{ matrix.os }}
    defaults:
      run:
        shell: bash
    steps:
      - run: git config --global core.autocrlf false
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - name: Test the solver
        # Without CI set, the tests that need MiniZinc are skipped.
        run: env -u CI cargo test --locked
      - name: Build the wheel
        uses: PyO3/maturin-action@v1
        with:
          args: --release --locked --out dist
          manylinux: auto
      - name: Test the wheel
        run: |
          python -m pip install dist/*.whl pytest ortools pyjobshop cpmpy pycsp3
          python -m pytest python/tests
      - name: Build and try the binary
        env:
          BINARY: fzn-fcsp${{ matrix.suffix }}
          NAME: ${{ matrix.name }}
          # Linked statically, so that it also runs on systems that are older than the runner.
          RUSTFLAGS: -C target-feature=+crt-static
        run: |
          host=$(rustc --print host-tuple)
          cargo build --release --locked --target "$host" --target-dir binary
          built="binary/$host/release/$BINARY"
          "$built" instances/jobshop.xml | "$built" check instances/jobshop.xml -
          mkdir packed
          cp LICENSE README.md "$built" packed
          tar -czf "fzn-fcsp-$NAME.tar.gz" -C packed .
      - uses: actions/upload-artifact@v4
        with:
          name: ${{ matrix.name }}
          path: |
            dist/*.whl
            fzn-fcsp-*.tar.gz

  release:
    if: github.ref_type == 'tag'
    needs: build
    runs-on: ubuntu-24.04
    permissions:
      contents: write
    steps:
      - uses: actions/download-artifact@v4
        with:
          merge-multiple: true
      - env:
          GH_TOKEN: ${{ github.token }}
        run: gh release create "$GITHUB_REF_NAME" --repo "$GITHUB_REPOSITORY" --draft --generate-notes dist/*.whl ./*.tar.gz
