//! Where things are kept, after the XDG base directory specification.

use std::path::PathBuf;
use std::{env, fs};

use anyhow::{Context, Result};

fn absolute_from(variable: &str) -> Option<PathBuf> {
    env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute())
}

fn base(variable: &str, below_home: &str) -> Result<PathBuf> {
    let path = absolute_from(variable).or_else(|| Some(env::home_dir()?.join(below_home)));
    path.with_context(|| format!("neither {variable} nor HOME is set"))
}

pub fn config(name: &str) -> Result<PathBuf> {
    Ok(base("XDG_CONFIG_HOME", ".config")?.join(name))
}

/// A file of ours that outlives the login.
pub fn state(name: &str) -> Result<PathBuf> {
    Ok(base("XDG_STATE_HOME", ".local/state")?.join("stereofield").join(name))
}

pub fn session() -> Result<PathBuf> {
    absolute_from("XDG_RUNTIME_DIR").context("XDG_RUNTIME_DIR is not set, so there is no PipeWire to reach")
}

/// A file of ours that ends with the login. Its directory exists.
pub fn runtime(name: &str) -> Result<PathBuf> {
    let directory = session()?.join("stereofield");
    fs::create_dir_all(&directory).with_context(|| format!("cannot create {}", directory.display()))?;
    Ok(directory.join(name))
}

/// The LADSPA library: beside an uninstalled command, under its prefix, or where hosts look.
pub fn plugin() -> Result<PathBuf> {
    const INSTALLED: &str = "stereofield.so";
    let command = env::current_exe()?;
    let multiarch = format!("lib/{}-linux-gnu", env::consts::ARCH);
    let prefixes = command.ancestors().nth(2).into_iter().chain(["/usr/local".as_ref(), "/usr".as_ref()]);
    let standard =
        prefixes.flat_map(|prefix| ["lib", "lib64", &multiarch].map(|lib| prefix.join(lib).join("ladspa")));
    let listed = env::var_os("LADSPA_PATH").unwrap_or_default();
    let directories = env::split_paths(&listed).filter(|path| path.is_absolute()).chain(standard);
    std::iter::once(command.with_file_name("libstereofield_plugins.so"))
        .chain(directories.map(|directory| directory.join(INSTALLED)))
        .find(|path| path.is_file())
        .with_context(|| {
            format!(
                "the LADSPA plugin {INSTALLED} is missing, and `cargo install` does not bring it. Install the \
                 package or use `meson install`; or in the source run `cargo build --release -p stereofield-plugins` \
                 and copy target/release/libstereofield_plugins.so to {}; or name its folder in LADSPA_PATH",
                command.with_file_name("").display()
            )
        })
}
