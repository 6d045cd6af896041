//! Names the shared library by its version when it is built for installing. In cargo's folder it has no such name.

fn main() {
    println!("cargo::rerun-if-env-changed=STEREOFIELD_SONAME");
    if let Ok(name) = std::env::var("STEREOFIELD_SONAME") {
        println!("cargo::rustc-link-arg-cdylib=-Wl,-soname,{name}");
    }
}
