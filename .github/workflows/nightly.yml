name: Nightly

on:
  schedule:
    - cron: "17 3 * * *"
  workflow_dispatch:

permissions:
  contents: read

env:
  NIGHTLY_OUTPUT: nightly

defaults:
  run:
    shell: bash

jobs:
  list:
    runs-on: ubuntu-latest
    outputs:
      stacks: ${{ steps.list.outputs.stacks }}
    steps:
      - uses: actions/checkout@v4
      - id: list
        run: echo "stacks=$(ci/nightly list)" >> "$GITHUB_OUTPUT"

  stack:
    needs: list
    runs-on: ubuntu-latest
    container:
      image: rust:1-bookworm
      # A newer Debian is entered with mounts and a chroot.
      options: --privileged
    strategy:
      fail-fast: false
      matrix:
        stack: ${{ fromJSON(needs.list.outputs.stacks) }}
    steps:
      - uses: actions/checkout@v4
      - run: ci/nightly run ${{ matrix.stack }}
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: results-${{ matrix.stack }}
          path: nightly

  # Set the repository variable GPU_RUNNERS to a JSON list of runner labels, such as ["radv", "anv"].
  gpu:
    if: ${{ vars.GPU_RUNNERS != '' }}
    runs-on: [self-hosted, "${{ matrix.runner }}"]
    strategy:
      fail-fast: false
      matrix:
        runner: ${{ fromJSON(vars.GPU_RUNNERS || '["none"]') }}
    steps:
      - uses: actions/checkout@v4
      - run: ci/nightly machine gpu-${{ matrix.runner }} --require-gpu
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: results-gpu-${{ matrix.runner }}
          path: nightly

  newest-registry:
    runs-on: ubuntu-latest
    container: rust:1-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: ci/nightly newest-registry
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: results-newest-registry
          path: nightly

  cross:
    runs-on: ubuntu-latest
    container: rust:1-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: ci/cross
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: results-cross
          path: |
            target/cross/i686.json
            target/cross/aarch64.json

  planted:
    runs-on: ubuntu-latest
    container: rust:1-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: ci/stack-tests nightly

  mutations:
    runs-on: ubuntu-latest
    container: rust:1-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: ci/stack-tests mutations

  summary:
    needs: [stack, gpu, newest-registry, cross]
    if: ${{ !cancelled() }}
    runs-on: ubuntu-latest
    container: rust:1-bookworm
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          pattern: results-*
          merge-multiple: true
          path: nightly
      - run: ci/nightly merge newest-registry i686 aarch64 >> "$GITHUB_STEP_SUMMARY"
        env:
          GPU_RUNNERS: ${{ vars.GPU_RUNNERS }}
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: matrix
          path: nightly/matrix.*
