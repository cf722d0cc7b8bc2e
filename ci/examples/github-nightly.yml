# Save this as .github/workflows/vulkan.yml, with the owner of the vkproc that you use in place of OWNER.
name: Vulkan

on:
  schedule:
    - cron: "17 3 * * *"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  stack:
    strategy:
      fail-fast: false
      matrix:
        include:
          - { name: software, runner: ubuntu-24.04, software: true }
          - { name: reference, runner: ubuntu-24.04, software: true, options: --driver reference }
          # - { name: radv, runner: my-amd-runner, options: --require-gpu --under-test driver }
    runs-on: ${{ matrix.runner }}
    steps:
      - uses: OWNER/vkproc/ci/action@v0.3.0
        with:
          name: ${{ matrix.name }}
          options: ${{ matrix.options }}
          software-stack: ${{ matrix.software }}
          compare: true

  report:
    needs: stack
    if: ${{ !cancelled() }}
    runs-on: ubuntu-24.04
    steps:
      - uses: OWNER/vkproc/ci/action@v0.3.0
        with:
          install-only: true
      - uses: actions/download-artifact@v4
        with:
          pattern: vkproc-*
          merge-multiple: true
      # Name each run of the matrix, so that one which left nothing shows as failed.
      - run: |
          for name in software reference; do
            if [ -f "$name.json" ]; then set -- "$@" "$name.json"; else set -- "$@" --missing "$name"; fi
          done
          vkproc report "$@" --html matrix.html --markdown - >> "$GITHUB_STEP_SUMMARY"
      - uses: actions/upload-artifact@v4
        with:
          name: matrix
          path: matrix.html
