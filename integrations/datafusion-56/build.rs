//! Tells the shared source which DataFusion it is built against.

fn main() {
    println!("cargo::rustc-cfg=datafusion_56");
    // The source names these features of `datafusion-hll`, which are never on here.
    println!(r#"cargo::rustc-check-cfg=cfg(feature, values("cli", "delta", "lake"))"#);
    println!("cargo::rerun-if-changed=build.rs");
}
