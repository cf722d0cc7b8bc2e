# shellcheck shell=bash
# Finds a software stack for a machine that has no Vulkan device.
# shellcheck disable=SC2154 # lib.sh, which is read first, sets $root and $stacks

# Prints the command that installs a loader and lavapipe on this system.
install_command() {
    if have dnf; then echo 'sudo dnf install vulkan-loader mesa-vulkan-drivers'
    elif have pacman; then echo 'sudo pacman -S vulkan-icd-loader vulkan-swrast'
    elif have zypper; then echo 'sudo zypper install libvulkan1 libvulkan_lvp'
    elif have apk; then echo 'sudo apk add vulkan-loader mesa-vulkan-swrast'
    elif have brew || [[ $(uname) = Darwin ]]; then echo 'brew install vulkan-loader molten-vk'
    elif [[ $(uname) = FreeBSD ]]; then echo 'sudo pkg install vulkan-loader mesa-dri'
    else echo "your system's packages of the Vulkan loader and of Mesa's lavapipe"
    fi
}

# Sets $software_loader and $software_driver, and says what they are.
fetch_software_stack() {
    local folder=$stacks/own driver
    if is_debian_12 && have apt-get; then
        "$root/ci/fetch-stacks" minimal
        software_loader=$stacks/loaders/new/libvulkan.so.1 software_driver=$stacks/drivers/swiftshader.json
        say "The loader and SwiftShader of Debian's chromium-common stand in."
    elif have apt-get && have dpkg-deb; then
        unpack_from_machine_sources "$folder" libvulkan1 mesa-vulkan-drivers
        software_loader=$(find "$folder/usr/lib" -name libvulkan.so.1 | head -n 1)
        driver=$(find "$folder/usr/lib" -name libvulkan_lvp.so | head -n 1)
        [[ $software_loader && $driver ]] || die "this system's packages have no lavapipe; install a Vulkan driver"
        software_driver=$folder/lavapipe.json
        sed 's|"library_path": *"[^"]*"|"library_path": ".'"${driver#"$folder"}"'"|' \
            "$folder"/usr/share/vulkan/icd.d/lvp_icd*.json >"$software_driver"
        # lavapipe's own libraries were unpacked beside it.
        export LD_LIBRARY_PATH=${driver%/*}${LD_LIBRARY_PATH:+:$LD_LIBRARY_PATH}
        say "The loader and lavapipe of this system's packages stand in."
    elif [[ $(uname -sm) = 'Linux x86_64' ]] && conda_program >/dev/null; then
        conda_packages "$stacks/conda" libvulkan-loader=1.4.357.0 mesa-lavapipe=26.2.3
        software_loader=$stacks/conda/lib/libvulkan.so.1 software_driver=$stacks/conda/share/vulkan/icd.d/lvp_icd.x86_64.json
        say "The loader and lavapipe of conda-forge stand in."
    else
        die "no software stack can be fetched here. Install one: $(install_command)"
    fi
}

names_a_driver() { [[ ${VKPROC_DRIVER:-}${VK_DRIVER_FILES:-}${VK_ICD_FILENAMES:-} ]]; }

# ensure_vulkan VKPROC [ARGUMENT...]: points it at a software stack unless the machine has a Vulkan device.
ensure_vulkan() {
    local status=0
    # Whoever asks for a GPU is better served by the error of the machine's own stack.
    [[ -z ${VKPROC_REQUIRE_GPU:-} && $* != *--require-gpu* ]] || return 0
    env -u VKPROC_JSON -u VKPROC_JUNIT -u VKPROC_HTML -u VKPROC_UNDER_TEST "$1" --quick --exact stack::set_up >/dev/null 2>&1 || status=$?
    # A stack that the user named is never replaced; its own error is the useful one.
    [[ $status = 2 && -z ${VKPROC_LOADER:-} ]] || return 0
    say "No Vulkan device was found."
    fetch_software_stack
    export VKPROC_LOADER=$software_loader
    if ! names_a_driver && [[ ${*:2} != *--driver* ]]; then
        export VKPROC_DRIVER=$software_driver
    else
        say "The driver stays the one that you named."
    fi
}
