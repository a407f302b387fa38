//! Generates the C header from `src/ffi` into `OUT_DIR`. `make header` copies it to `include/`.
//! Also decides whether the AVX-512 kernels can be built.

use std::env;
use std::path::PathBuf;
use std::process::Command;

/// Whether this compiler has the AVX-512 instructions, which came with Rust 1.89.
fn has_avx512(rustc: &str) -> bool {
    let output = Command::new(rustc).arg("--version").output().expect("cargo names a compiler");
    let version = String::from_utf8_lossy(&output.stdout);
    version.split('.').nth(1).and_then(|minor| minor.parse().ok()).is_some_and(|it: u32| it >= 89)
}

fn main() {
    println!("cargo::rerun-if-changed=src/ffi");
    println!("cargo::rerun-if-changed=cbindgen.toml");
    let variable = |name: &str| env::var(name).expect("cargo sets it");
    // The tests compile C with the cc crate, which cannot find the target outside a build script.
    println!("cargo::rustc-env=DMOG_TARGET={}", variable("TARGET"));

    println!("cargo::rustc-check-cfg=cfg(avx512)");
    if variable("CARGO_CFG_TARGET_ARCH") == "x86_64" && has_avx512(&variable("RUSTC")) {
        println!("cargo::rustc-cfg=avx512");
    }

    let mut config = cbindgen::Config::from_file("cbindgen.toml").expect("cbindgen.toml is valid");
    let macros = ["MAJOR", "MINOR", "PATCH"].map(|part| {
        format!("\n#define DMOG_VERSION_{part} {}", variable(&format!("CARGO_PKG_VERSION_{part}")))
    });
    config.after_includes = Some(format!(
        "\n/** The version of this header. `dmog_version` gives that of the library. */{}",
        macros.concat()
    ));

    match cbindgen::Builder::new().with_config(config).with_src("src/ffi/mod.rs").generate() {
        Ok(header) => {
            header.write_to_file(PathBuf::from(variable("OUT_DIR")).join("dmog.h"));
        }
        // The compiler is about to report the same fault, and says more about it.
        Err(cbindgen::Error::ParseSyntaxError { .. }) => {}
        Err(error) => panic!("cannot generate dmog.h: {error}"),
    }
}
