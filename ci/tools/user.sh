# shellcheck shell=bash
# For the tests that act as a user does: outside the checkout, with the manual's own lines.
# shellcheck disable=SC2154 # lib.sh, which is read first, sets $root and $scratch

# Makes $server/OWNER/vkproc stand for the project's URL: a git repository of the working tree, with its tag.
publish_source() {
    server=file://$scratch/server project=$scratch/server/OWNER/vkproc
    mkdir -p "$project"
    (cd "$root" && git ls-files -z --cached --others --exclude-standard | xargs -0 cp --preserve=timestamps --parents -t "$project")
    git -C "$project" init --quiet
    git -C "$project" add --all
    git -C "$project" -c user.name=vkproc -c user.email=vkproc@example.invalid commit --quiet --message 'The working tree'
    git -C "$project" tag "v$(project_version)"
}

# publish_archive ARCHIVE: adds it to that release, with its checksum.
publish_archive() {
    release=$project/releases/download/v$(project_version)
    mkdir -p "$release"
    cp "$1" "$1.sha256" "$release"
}

with_local_server() { sed "s|https://github.com/OWNER|$server/OWNER|"; }

# Puts a cargo on the path whose builds all share one folder and one unoptimised profile, also those of `cargo install`.
share_builds() {
    mkdir "$scratch/cargo"
    cat >"$scratch/cargo/cargo" <<SCRIPT
#!/bin/sh
export CARGO_TARGET_DIR="$target/install" CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_PROFILE_DEV_DEBUG=false CARGO_PROFILE_DEV_LTO=off CARGO_INCREMENTAL=0
[ "\$1" != install ] || set -- "\$@" --debug
exec "$(command -v cargo)" "\$@"
SCRIPT
    chmod +x "$scratch/cargo/cargo"
    PATH=$scratch/cargo:$PATH
}

# example_crate FOLDER [LINE]: copies the example crate, with that line as its dependency on vkproc.
example_crate() {
    cp -r "$root/ci/examples/rust-crate" "$1"
    [[ -z ${2:-} ]] || sed -i "s|^vkproc = .*|$2|" "$1/Cargo.toml"
    # With the same versions, the dependencies are built once.
    cp "$root/Cargo.lock" "$1"
}

# manual_block NAME: prints the block of code that follows the comment <!-- NAME --> in the README or the manual.
manual_block() {
    awk -v mark="<!-- $1 -->" '$0 == mark { on = 1; next } on && /^```/ { if (on++ == 2) exit; next } on' "$root/README.md" "$root"/docs/*.md | grep . ||
        die "the manual has no block $1"
}

# expect_in_example NAME FILE: fails unless each line of that block is in the example, so that it is the one tested.
expect_in_example() {
    local lines
    lines=$(manual_block "$1" | sed 's/^ *//')
    ! grep -vxFf <(sed 's/^ *//' "$2") <<<"$lines" >&2 || die "$2 lacks these lines of the README"
}

# expect_whole_suite COMMAND...: it must pass on a real stack with a layer, and have used our layers and reference driver.
expect_whole_suite() {
    VKPROC_JSON=$scratch/whole.json VK_LAYER_PATH=$stacks/layers VKPROC_LAYER=VK_LAYER_MESA_overlay VKPROC_QUICK=1 expect 0 PASS "$@"
    expect_json "$scratch/whole.json" '[.tests[] | select(.status != "skip") | .name] |
        contains(["command::vkCmdDraw", "loader::tables", "loader::layer_chain", "layer_interface::requests"])'
    rm "$scratch/whole.json"
}
