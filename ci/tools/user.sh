# shellcheck shell=bash
# For the tests that act as a user does: outside the checkout, with the manual's own lines.
# shellcheck disable=SC2154 # lib.sh, which is read first, sets $root and $scratch

# Makes $server/OWNER/vkproc stand for the project's URL: a git repository of the working tree, with its tag.
publish_source() {
    server=file://$scratch/server project=$scratch/server/OWNER/vkproc
    mkdir -p "$project"
    (cd "$root" && git ls-files -z --cached --others --exclude-standard | xargs -0 cp --parents -t "$project")
    git -C "$project" init --quiet
    git -C "$project" add --all
    git -C "$project" -c user.name=vkproc -c user.email=vkproc@example.invalid commit --quiet --message 'The working tree'
    git -C "$project" tag "v$(own_version)"
}

# Adds the release's archive to it.
publish_archive() {
    local archive
    archive=$("$root/ci/package" | tail -n 1)
    release=$project/releases/download/v$(own_version)
    mkdir -p "$release"
    cp "$archive" "$archive.sha256" "$release"
}

with_own_server() { sed "s|https://github.com/OWNER|$server/OWNER|"; }

# readme_block NAME: prints the README's block of code that follows the comment <!-- NAME -->.
readme_block() {
    awk -v mark="<!-- $1 -->" '$0 == mark { on = 1; next } on && /^```/ { if (on++ == 2) exit; next } on' "$root/README.md" | grep . ||
        die "the README has no block $1"
}

# expect_in_example NAME FILE: fails unless each line of that block is in the example, so that it is the one tested.
expect_in_example() {
    local lines
    lines=$(readme_block "$1" | sed 's/^ *//')
    ! grep -vxFf <(sed 's/^ *//' "$2") <<<"$lines" >&2 || die "$2 lacks these lines of the README"
}

# expect_whole_suite COMMAND...: it must pass on a real stack with a layer, and have used our layers and reference driver.
expect_whole_suite() {
    VKPROC_JSON=$scratch/whole.json VK_LAYER_PATH=$stacks/layers VKPROC_LAYER=VK_LAYER_MESA_overlay VKPROC_QUICK=1 expect 0 PASS "$@"
    expect_json "$scratch/whole.json" '[.tests[] | select(.status != "skip") | .name] |
        contains(["command::vkCmdDraw", "loader::tables", "loader::layer_chain", "layer_interface::requests"])'
    rm "$scratch/whole.json"
}
