//! The manual keeps up with the product.

use std::{
    fs,
    path::{Path, PathBuf},
};

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// Every file at or below `path` that has this extension, with its text.
fn files(path: &Path, extension: &str) -> Vec<(PathBuf, String)> {
    match fs::read_dir(path) {
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path(), extension)).collect(),
        Err(_) if path.extension() == Some(extension.as_ref()) => {
            vec![(path.to_owned(), fs::read_to_string(path).unwrap())]
        }
        Err(_) => Vec::new(),
    }
}

fn pages() -> Vec<(PathBuf, String)> {
    let places = ["README.md", "CONTRIBUTING.md", "docs", "php/README.md", "examples/README.md"];
    places.iter().flat_map(|place| files(&root().join(place), "md")).collect()
}

fn text(files: Vec<(PathBuf, String)>) -> String {
    files.into_iter().map(|(_, text)| text).collect()
}

fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
}

#[test]
fn every_link_leads_somewhere() {
    for (page, text) in pages() {
        let links = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, section) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let has_section = || {
                fs::read_to_string(&target)
                    .unwrap()
                    .lines()
                    .any(|line| line.starts_with('#') && anchor(line) == section)
            };
            assert!(target.exists() && (section.is_empty() || has_section()), "{link} in {page:?}");
        }
    }
}

#[test]
fn every_setting_of_ours_is_described() {
    let sources = ["sessionary", "sessionary-cli"]
        .map(|name| text(files(&root().join(format!("crates/{name}/src")), "rs")));
    let (source, manual) = (sources.concat(), text(pages()));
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
