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
      - uses: OWNER/vkproc/ci/action@v0.4.0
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
      - uses: OWNER/vkproc/ci/action@v0.4.0
        with:
          install-only: true
      - uses: actions/download-artifact@v4
        with:
          pattern: vkproc-*
          merge-multiple: true
      - uses: actions/cache/restore@v4
        with:
          path: previous
          key: vkproc-matrix@${{ github.run_id }}-${{ github.run_attempt }}
          restore-keys: vkproc-matrix@
      # Name each run of the matrix, so that one which left nothing still has its column.
      - run: |
          for name in software reference; do
            if [ -f "$name.json" ]; then set -- "$@" "$name.json"; else set -- "$@" --missing "$name"; fi
          done
          vkproc report "$@" --previous previous --html matrix.html --markdown - >> "$GITHUB_STEP_SUMMARY"
          mkdir -p previous && find . -maxdepth 1 -name '*.json' -exec cp {} previous ';'
      - uses: actions/cache/save@v4
        with:
          path: previous
          key: vkproc-matrix@${{ github.run_id }}-${{ github.run_attempt }}
      - uses: actions/upload-artifact@v4
        if: ${{ !cancelled() }}
        with:
          name: matrix
          path: matrix.html
