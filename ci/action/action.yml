name: vkproc
description: Installs vkproc, tests a Vulkan stack with it, and reports the result

inputs:
  name:
    description: The name of this run, and of its files. Each job of a matrix needs its own
    default: vkproc
  options:
    description: Options and filters for vkproc. Quote a word that has spaces; nothing is expanded
    default: ""
  software-stack:
    description: Whether to fetch a loader and a software driver, for this and the later steps
    default: "false"
  compare:
    description: Whether to show what changed since the last run of this name
    default: "false"
  install-only:
    description: Whether only to put vkproc on the PATH
    default: "false"
  version:
    description: A release, such as 0.4.0. By default the action's own version
    default: ""
  repository:
    description: The URL of the repository that has the releases. By default the action's own
    default: ""

outputs:
  status:
    description: vkproc's exit status
    value: ${{ steps.test.outputs.status }}
  results:
    description: The folder with NAME.json, NAME.xml and NAME.html
    value: ${{ steps.test.outputs.results }}

runs:
  using: composite
  steps:
    - id: download
      shell: bash
      run: '"$GITHUB_ACTION_PATH/run" download'
      env:
        INPUT_VERSION: ${{ inputs.version }}
        INPUT_REPOSITORY: ${{ inputs.repository }}
        ACTION_REF: ${{ github.action_ref }}
        ACTION_REPOSITORY: ${{ github.action_repository }}

    - id: cache
      if: ${{ steps.download.outputs.build-key != '' }}
      uses: actions/cache/restore@v4
      with:
        path: ${{ steps.download.outputs.folder }}
        key: ${{ steps.download.outputs.build-key }}

    - if: ${{ steps.download.outputs.build-key != '' }}
      shell: bash
      run: '"$GITHUB_ACTION_PATH/run" build'
      env:
        INPUT_VERSION: ${{ steps.download.outputs.version }}
        INPUT_REPOSITORY: ${{ steps.download.outputs.repository }}

    # Saved at once, since the cache of a job that fails is otherwise lost.
    - if: ${{ steps.download.outputs.build-key != '' && steps.cache.outputs.cache-hit != 'true' }}
      uses: actions/cache/save@v4
      with:
        path: ${{ steps.download.outputs.folder }}
        key: ${{ steps.download.outputs.build-key }}

    - if: ${{ inputs.software-stack == 'true' }}
      shell: bash
      run: '"$GITHUB_ACTION_PATH/run" software-stack'

    - if: ${{ inputs.compare == 'true' && inputs.install-only != 'true' }}
      uses: actions/cache/restore@v4
      with:
        path: vkproc-earlier/${{ inputs.name }}.json
        key: vkproc-results-${{ inputs.name }}@${{ github.run_id }}-${{ github.run_attempt }}
        restore-keys: vkproc-results-${{ inputs.name }}@

    - id: test
      if: ${{ inputs.install-only != 'true' }}
      shell: bash
      run: '"$GITHUB_ACTION_PATH/run" test'
      env:
        INPUT_NAME: ${{ inputs.name }}
        INPUT_OPTIONS: ${{ inputs.options }}
        INPUT_COMPARE: ${{ inputs.compare }}

    - if: ${{ !cancelled() && steps.test.outputs.keep == 'true' }}
      uses: actions/cache/save@v4
      with:
        path: vkproc-earlier/${{ inputs.name }}.json
        key: vkproc-results-${{ inputs.name }}@${{ github.run_id }}-${{ github.run_attempt }}

    - if: ${{ !cancelled() && steps.test.outputs.results != '' }}
      uses: actions/upload-artifact@v4
      with:
        name: vkproc-${{ inputs.name }}
        path: ${{ steps.test.outputs.results }}
        overwrite: true
