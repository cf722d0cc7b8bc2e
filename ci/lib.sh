# shellcheck shell=bash
# Shared by the scripts in this folder.

shopt -s inherit_errexit 2>/dev/null || true
root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
target=${CARGO_TARGET_DIR:-$root/target}
[[ $target = /* ]] || target=$PWD/$target
stacks=$target/stacks
tools=$target/tools

say() { printf '%s\n' "$*" >&2; }
die() { say "error: $*"; exit 2; }
# left_out WHAT WHY: says that a check did not run. Under .ci/run that is an error.
left_out() {
    say "Left out, as $2: $1."
    [[ -z ${LEAVE_NOTHING_OUT:-} ]] || die "every check must run here"
}
have() { command -v "$1" >/dev/null 2>&1; }

project_version() { sed -n 's/^version = "\(.*\)"$/\1/p' "$root/Cargo.toml"; }

# Prints the checksum of its input.
sha256() { { if have sha256sum; then sha256sum; else shasum -a 256; fi; } | cut -d ' ' -f 1; }

# The kind of machine in the name of a release's archive.
host_triple() {
    local architecture
    architecture=$(uname -m | sed 's/^arm64$/aarch64/')
    case $(uname -s) in
    Linux) echo "$architecture-unknown-linux-gnu" ;;
    Darwin) echo "$architecture-apple-darwin" ;;
    MINGW* | MSYS*) echo "$architecture-pc-windows-msvc" ;;
    *) echo "$architecture-unknown-$(uname -s | tr '[:upper:]' '[:lower:]')" ;;
    esac
}

# shellcheck source=ci/debian.sh
source "$root/ci/debian.sh"

is_debian_12() {
    grep -qsx 'VERSION_CODENAME=bookworm' /etc/os-release && [[ $(uname -m) = x86_64 ]]
}

# Installs the Debian packages that are missing. Fails, with the remedy, where it may not.
install_packages() {
    local package missing=() as_root=()
    for package in "$@"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) = installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    ((EUID == 0)) || as_root=(sudo)
    ((EUID == 0)) || [[ -t 0 ]] || as_root+=(-n)
    say "Installing ${missing[*]}"
    # .ci/run has two scripts running at once, and apt takes one at a time.
    mkdir -p "$target"
    flock "$target/apt.lock" "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
        sh -c 'apt-get update -qq >&2 && apt-get install -y -qq --no-install-recommends "$@" >/dev/null' sh "${missing[@]}" && return 0
    say "Could not install them. Run: sudo apt-get install ${missing[*]}"
    return 1
}

add_rust_components() {
    local component
    for component in "$@"; do
        cargo "${component#rust}" --version >/dev/null 2>&1 || rustup component add "$component"
    done
}

# use_rust_for TRIPLE: makes cargo able to build for it, and puts the arguments for that in $for_target.
use_rust_for() {
    for_target=(--locked --target "$1")
    # Building takes far longer here than running.
    export CARGO_PROFILE_DEV_OPT_LEVEL=0 CARGO_PROFILE_DEV_DEBUG=false
    if rustup target list --installed 2>/dev/null | grep -qx "$1"; then
        add_rust_components clippy
    else
        # Debian's own toolchain comes with the standard library's source.
        install_packages rustc-web cargo-web rust-web-src rust-web-clippy
        export PATH=/usr/bin:$PATH RUSTC_BOOTSTRAP=1
        for_target+=(-Zbuild-std)
    fi
}

# use_pair LOADER DRIVER: points vkproc at parts of the fetched stacks. DRIVER may be two, as ONE+OTHER.
use_pair() {
    export VKPROC_LOADER=$stacks/loaders/$1/libvulkan.so.1 VKPROC_DRIVER=$stacks/drivers/${2/+/.json:$stacks/drivers/}.json
}

# python_tool REQUIREMENT [PROGRAM]: puts a tool from PyPI on the path.
python_tool() {
    [[ -x $tools/python/bin/pip ]] || python3 -m venv "$tools/python" 2>/dev/null ||
        { install_packages python3-venv && python3 -m venv --clear "$tools/python"; }
    [[ -x $tools/python/bin/${2:-$1} ]] || "$tools/python/bin/pip" install --quiet "$1" >&2
    PATH=$tools/python/bin:$PATH
}

# cargo_tool NAME VERSION: puts a tool from crates.io on the path.
cargo_tool() {
    PATH=$PATH:$tools/bin
    have "$1" || CARGO_PROFILE_DEV_DEBUG=false cargo install --quiet --locked --debug --root "$tools" --version "$2" "$1"
}

# conda_packages FOLDER PACKAGE...: installs them from conda-forge alone, unless that is done.
conda_packages() {
    [[ ! -f $1/.complete ]] || return 0
    say "Fetching ${*:2} into ${1#"$root"/}"
    rm -rf "$1"
    CONDA_PKGS_DIRS=$target/conda "$(conda_program)" create --quiet --yes --prefix "$1" \
        --override-channels --channel conda-forge "${@:2}" >/dev/null || die "conda-forge did not give ${*:2}"
    : >"$1/.complete"
}

conda_program() { command -v micromamba || command -v mamba || command -v conda; }

# Makes an empty folder, $scratch, that goes away with the script.
make_scratch() {
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
}

# expect STATUS TEXT COMMAND...: fails unless the command exits so and prints the text.
expect() {
    local wanted=$1 text=$2 output status=0
    shift 2
    output=$("$@" 2>&1) || status=$?
    [[ $status = "$wanted" && $output = *"$text"* ]] && return 0
    tail -n 40 <<<"$output" >&2
    die "expected status $wanted and '$text', got status $status, from: $*"
}

# expect_json FILE EXPRESSION: fails unless jq finds it true of the results.
expect_json() {
    have jq || install_packages jq
    jq --exit-status "$2" "$1" >/dev/null || die "$1 does not have $2"
}

# vk_xml VERSION: prints the path of vk.xml from the PyPI package vulkan-object. VERSION may be "newest".
vk_xml() {
    local file=$target/registry/$1.xml requirement=vulkan-object work
    [[ $1 = newest ]] || requirement+="==$1"
    if [[ $1 = newest || ! -f $file ]]; then
        python3 -m pip --version >/dev/null 2>&1 || install_packages python3-pip
        mkdir -p "$target/registry"
        work=$(mktemp -d "$file.XXXXXX")
        python3 -m pip download --quiet --no-deps --only-binary :all: --dest "$work" "$requirement" >&2
        python3 -m zipfile -e "$work"/*.whl "$work/files"
        mv "$work/files/vulkan_object/vk.xml" "$file"
        rm -rf "$work"
    fi
    echo "$file"
}

# The vulkan-object release that the built-in table comes from.
table_version() { awk '$1 == "header" { print $2 }' "$root/registry/src/builtin.txt"; }
