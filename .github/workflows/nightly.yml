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
    env:
      STACK: ${{ matrix.stack }}
    steps:
      - uses: actions/checkout@v4
      - if: ${{ startsWith(matrix.stack, 'conda-') }}
        uses: mamba-org/setup-micromamba@v2
      - run: ci/nightly variables "$STACK" >> "$GITHUB_ENV"
      - if: ${{ env.IN_SYSTEM == '' }}
        uses: ./ci/action
        with:
          name: ${{ matrix.stack }}
          compare: true
      # The action cannot enter another system.
      - if: ${{ env.IN_SYSTEM != '' }}
        run: ci/nightly run "$STACK"
      - if: ${{ !cancelled() && env.IN_SYSTEM != '' }}
        uses: actions/upload-artifact@v4
        with:
          name: vkproc-${{ matrix.stack }}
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
      - uses: ./ci/action
        with:
          name: gpu-${{ matrix.runner }}
          options: --require-gpu
          compare: true

  cross:
    runs-on: ubuntu-latest
    container: rust:1-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: ci/cross
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: vkproc-cross
          path: |
            target/cross/i686.json
            target/cross/aarch64.json

  windows:
    runs-on: ubuntu-latest
    container: rust:1-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: ci/windows
      - run: ci/windows-loader elevated

  planted:
    runs-on: ubuntu-latest
    container: rust:1-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: ci/stack-tests nightly
      - run: ci/stack-tests drawn

  mutations:
    runs-on: ubuntu-latest
    container: rust:1-bookworm
    steps:
      - uses: actions/checkout@v4
      - run: ci/stack-tests mutations

  summary:
    needs: [stack, gpu, cross]
    if: ${{ !cancelled() }}
    runs-on: ubuntu-latest
    container: rust:1-bookworm
    steps:
      - uses: actions/checkout@v4
      - uses: actions/download-artifact@v4
        with:
          pattern: vkproc-*
          merge-multiple: true
          path: nightly
      - uses: ./ci/action
        with:
          install-only: true
      - run: VKPROC=vkproc ci/nightly merge i686 aarch64 >> "$GITHUB_STEP_SUMMARY"
        env:
          GPU_RUNNERS: ${{ vars.GPU_RUNNERS }}
      - if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: matrix
          path: nightly/matrix.*
