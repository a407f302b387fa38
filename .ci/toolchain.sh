# shellcheck shell=bash
# For the checks that need another Rust than the usual one.

# use_rust VERSION [TARGET]
#
# Puts that Rust first on the PATH, and gives it a folder of its own to build in. It comes from
# conda-forge if micromamba is installed, and else from rustup.
use_rust() {
    local version=$1 target=${2:-} home
    home=$(realpath -m "${CARGO_TARGET_DIR:-target}/rust-$version")
    if command -v micromamba >/dev/null; then
        [[ -x $home/toolchain/bin/cargo ]] ||
            micromamba create -qy -p "$home/toolchain" -c conda-forge "rust=$version" \
                ${target:+"rust-std-$target=$version"}
        PATH=$home/toolchain/bin:$PATH
    elif command -v rustup >/dev/null; then
        rustup toolchain install "$version" --profile minimal -c clippy ${target:+--target "$target"}
        export RUSTUP_TOOLCHAIN=$version
    else
        echo "$0: to get Rust $version, install micromamba or rustup" >&2
        return 1
    fi
    export CARGO_TARGET_DIR=$home/build
    if [[ $(rustc --version) != "rustc $version "* ]]; then
        echo "$0: wanted Rust $version, but got $(rustc --version)" >&2
        return 1
    fi
}
