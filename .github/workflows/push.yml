name: Push

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    name: ${{ matrix.script }}
    runs-on: ubuntu-latest
    container:
      image: rust:1-bookworm
      # Debian 13 is entered with mounts and a chroot.
      options: --privileged
    strategy:
      fail-fast: false
      matrix:
        script: [ci/test, ci/stack-tests rest, ci/cross native, ci/hardware-drivers, ci/update-registry --check, ci/lint, ci/integrations, ci/windows && ci/windows-loader ordinary]
    steps:
      - uses: actions/checkout@v4
      - run: git config --global --add safe.directory "$PWD"
      - run: ${{ matrix.script }}

  # These hosted runners have no Vulkan driver, so they run what needs none.
  without-vulkan:
    strategy:
      fail-fast: false
      matrix:
        runner: [windows-latest, macos-latest]
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: actions/checkout@v4
      - run: cargo clippy --locked -p vkproc -p vkproc-worker --lib --bins -- -D warnings
      - run: cargo test --locked -p vkproc --test cli
      - if: runner.os == 'macOS'
        run: ci/unit-tests && cargo run --locked -- -q --quick --direct --driver reference
