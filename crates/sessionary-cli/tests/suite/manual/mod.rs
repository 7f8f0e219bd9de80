//! The manual keeps up with the product.

mod links;
mod walkthroughs;

use std::{
    fs,
    path::{Path, PathBuf},
};

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// Every file of ours at or below `path` that has this extension, with its text.
fn files(path: &Path, extension: &str) -> Vec<(PathBuf, String)> {
    let installed = [".git", ".venv", "node_modules", "target", "vendor"];
    if path.is_symlink() || installed.iter().any(|name| path.ends_with(name)) {
        return Vec::new();
    }
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path(), extension)).collect(),
        Err(_) if path.extension() == Some(extension.as_ref()) => {
            vec![(path.to_owned(), fs::read_to_string(path).unwrap())]
        }
        Err(_) => Vec::new(),
    }
}

fn text(files: Vec<(PathBuf, String)>) -> String {
    files.into_iter().map(|(_, text)| text).collect()
}

#[test]
fn every_setting_of_ours_is_described() {
    let sources = ["sessionary", "sessionary-cli"]
        .map(|name| text(files(&root().join(format!("crates/{name}/src")), "rs")));
    let (source, manual) = (sources.concat(), text(files(&root().join("docs"), "md")));
    let is_name = |word: &&str| {
        word.starts_with("SESSIONARY_")
            && !word.ends_with('_')
            && !word.contains(|c: char| !c.is_ascii_uppercase() && c != '_')
    };
    let missing: Vec<_> =
        source.split('"').filter(is_name).filter(|name| !manual.contains(name)).collect();
    assert!(missing.is_empty(), "{missing:?}");
}

#[test]
fn the_tests_that_the_security_page_cites_exist() {
    let (page, source) = (
        text(files(&root().join("docs/security.md"), "md")),
        text(files(&root().join("crates"), "rs")),
    );
    let shown_by = page.lines().filter_map(|row| row.split('|').nth(3));
    let cited: Vec<_> = shown_by.flat_map(|cell| cell.split('`').skip(1).step_by(2)).collect();
    assert!(cited.len() > 30);
    for name in cited {
        assert!(source.contains(&format!("fn {name}(")), "{name}");
    }
}
