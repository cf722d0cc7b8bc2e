# Add this to your .gitlab-ci.yml, with the owner of the vkproc that you use in place of OWNER.
# The runners need curl, and those of the job `stack` need a Vulkan loader and a driver.
.vkproc:
  variables:
    RELEASE: https://github.com/OWNER/vkproc/releases/download/v0.4.0
    PACKAGE: vkproc-0.4.0-x86_64-unknown-linux-gnu
  before_script:
    - curl -fsSL -O "$RELEASE/$PACKAGE.tar.gz" -O "$RELEASE/$PACKAGE.tar.gz.sha256"
    - sha256sum -c "$PACKAGE.tar.gz.sha256"
    - tar -xzf "$PACKAGE.tar.gz"
    - export PATH="$PWD/$PACKAGE/bin:$PATH"
    - mkdir -p results earlier

stack:
  extends: .vkproc
  rules:
    - if: $CI_PIPELINE_SOURCE == "schedule"
  tags: [vulkan]
  parallel:
    matrix:
      - { STACK: machine }
      - { STACK: reference, VKPROC_DRIVER: reference }
  cache:
    key: vkproc-$STACK
    paths: [earlier]
    when: always
  script:
    - status=0
    - vkproc -q --json "results/$STACK.json" --junit "results/$STACK.xml" --html "results/$STACK.html" || status=$?
    # A regression that no expectation covers has failed the run already.
    - if [ -f "earlier/$STACK.json" ]; then vkproc diff "earlier/$STACK.json" "results/$STACK.json" --html "results/$STACK-changes.html" || true; fi
    - if [ "$status" -le 1 ]; then cp "results/$STACK.json" earlier; fi
    - exit "$status"
  artifacts:
    when: always
    paths: [results]
    reports:
      junit: results/*.xml

report:
  extends: .vkproc
  rules:
    - if: $CI_PIPELINE_SOURCE == "schedule"
      when: always
  needs: [stack]
  cache:
    key: vkproc-matrix
    paths: [earlier]
  script:
    # Name each run of the matrix, so that one which left nothing still has its column.
    - |
      for name in machine reference; do
        if [ -f "results/$name.json" ]; then set -- "$@" "results/$name.json"; else set -- "$@" --missing "$name"; fi
      done
    - vkproc report "$@" --previous earlier --html matrix.html --markdown -
    - find results -name '*.json' -exec cp {} earlier ';'
  artifacts:
    when: always
    paths: [matrix.html]
