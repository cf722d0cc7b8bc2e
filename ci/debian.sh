# shellcheck shell=bash
# Takes packages from apt without installing them. The system's own sources and state stay as they are.
# shellcheck disable=SC2154 # lib.sh, which reads this file, sets $root and $target

# private_apt STATE ARGUMENT...: runs apt with the source list and state in the folder STATE.
private_apt() {
    local state=$1
    shift
    apt-get -qq -o "Dir::Etc::SourceList=$state/sources.list" -o Dir::Etc::SourceParts=/dev/null \
        -o "Dir::State::Lists=$state/lists" -o "Dir::State::Status=$state/status" -o "Dir::Cache=$state/cache" \
        -o "APT::Architecture=$(<"$state/architecture")" -o "APT::Architectures=$(<"$state/architecture")" \
        -o "APT::Sandbox::User=$(id -un)" -o Debug::NoLocking=true "$@"
}

# Prints the machine's own sources, each as a mirror and a suite.
machine_sources() {
    # shellcheck disable=SC2016 # apt expands these fields itself
    apt-get indextargets --no-release-info --format '$(REPO_URI) $(RELEASE)' | sort -u
}

# Prints the mirror from which this Debian 12 takes its packages.
debian_mirror() {
    machine_sources | awk '$2 == "bookworm" && $1 ~ /debian[^\/]*\/?$|\.list\/?$/ { print $1; exit }' | grep . ||
        die "apt has no Debian 12 mirror; add one and try again"
}

# prepare_apt SUITE ARCHITECTURE [deb-src]: sets $apt_state to a fresh index of that suite of Debian.
prepare_apt() {
    local suite=$1 mirror
    apt_state=$target/apt/$suite-$2${3:+-$3}
    [[ " ${prepared_apt:-} " != *" $apt_state "* ]] || return 0
    mkdir -p "$apt_state/lists/partial" "$apt_state/cache/archives/partial"
    # With an empty status, apt takes nothing as installed already.
    : >"$apt_state/status"
    echo "$2" >"$apt_state/architecture"
    mirror=$(debian_mirror)
    {
        echo "$mirror $suite"
        if [[ $suite = bookworm ]]; then
            echo "$mirror bookworm-backports"
            machine_sources | grep ' bookworm-security$' || true
        fi
    } | sed "s|.*|${3:-deb} [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] & main|" >"$apt_state/sources.list"
    private_apt "$apt_state" update >&2
    prepared_apt+=" $apt_state"
}

# extract FOLDER COMMAND...: unpacks the packages that COMMAND leaves in its working folder.
# FOLDER appears whole or not at all.
extract() {
    local folder=$1 work deb name
    shift
    mkdir -p "$(dirname "$folder")"
    work=$(mktemp -d "$folder.XXXXXX")
    mkdir -p "$work/partial" "$work"/files/usr/{bin,lib,lib64,sbin}
    # Packages of either age then land in one place, as on an installed system.
    for name in bin lib lib64 sbin; do ln -s "usr/$name" "$work/files/$name"; done
    (cd "$work" && "$@" >/dev/null)
    for deb in "$work"/*.deb; do
        dpkg-deb --fsys-tarfile "$deb" | tar -x --keep-directory-symlink -C "$work/files"
        dpkg-deb --field "$deb" Version >>"$work/files/.versions"
    done
    mv "$work/files" "$folder"
    rm -rf "$work"
}

# unpack FOLDER SUITE PACKAGE...: those packages alone.
unpack() {
    [[ ! -d $1 ]] || return 0
    prepare_apt "$2" amd64
    say "Fetching ${*:3} into ${1#"$root"/}"
    extract "$1" private_apt "$apt_state" download "${@:3}"
}

# unpack_source FOLDER SUITE PACKAGE: the upstream source of that package.
unpack_source() {
    local work
    [[ ! -d $1 ]] || return 0
    prepare_apt "$2" amd64 deb-src
    say "Fetching the source of $3 into ${1#"$root"/}"
    mkdir -p "$(dirname "$1")"
    work=$(mktemp -d "$1.XXXXXX")
    mkdir "$work/files"
    (cd "$work" && private_apt "$apt_state" source --download-only --only-source "$3" >/dev/null)
    tar -xf "$work"/*.orig.tar.?z -C "$work/files" --strip-components 1
    mv "$work/files" "$1"
    rm -rf "$work"
}

# unpack_system FOLDER SUITE ARCHITECTURE PACKAGE...: those packages, with all that they depend on.
unpack_system() {
    [[ ! -d $1 ]] || return 0
    prepare_apt "$2" "$3"
    say "Fetching ${*:4} of $2 ($3) into ${1#"$root"/}"
    extract "$1" download_with_dependencies "${@:4}"
}

download_with_dependencies() {
    private_apt "$apt_state" -o "Dir::Cache::Archives=$PWD" install -y --download-only --no-install-recommends "$@"
}

# unpack_from_machine_sources FOLDER PACKAGE...: those packages of the machine's own distribution, with what it lacks for them.
unpack_from_machine_sources() {
    [[ ! -d $1 ]] || return 0
    mkdir -p "$target"/apt/own/{lists,cache/archives}/partial
    say "Fetching ${*:2} into ${1#"$root"/}"
    machine_apt update >&2
    extract "$1" download_from_machine_sources "${@:2}"
}

machine_apt() {
    apt-get -qq -o "Dir::State::Lists=$target/apt/own/lists" -o "Dir::Cache=$target/apt/own/cache" \
        -o "APT::Sandbox::User=$(id -un)" -o Debug::NoLocking=true "$@"
}

download_from_machine_sources() {
    machine_apt -o "Dir::Cache::Archives=$PWD" install -y --reinstall --download-only --no-install-recommends "$@"
}
