//! The fuzz targets, on their seeds. Every input that has shown a fault is one.

#[path = "../../../../fuzz/src/targets/mod.rs"]
mod targets;

use std::{fs, path::Path};

#[test]
fn every_target_holds_on_its_seeds() {
    let folders = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../fuzz/seeds");
    assert_eq!(fs::read_dir(&folders).unwrap().count(), targets::ALL.len());
    for (name, run) in targets::ALL {
        for seed in fs::read_dir(folders.join(name)).unwrap() {
            let seed = seed.unwrap().path();
            println!("{}", seed.display());
            run(&fs::read(seed).unwrap());
        }
    }
}
