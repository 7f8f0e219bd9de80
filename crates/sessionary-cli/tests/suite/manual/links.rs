//! Relative links and their anchors, in all of the repository's Markdown.

use std::{fs, path::Path};

use super::{files, root};

/// The lines that are outside code blocks.
fn prose(page: &str) -> impl Iterator<Item = &str> {
    page.split("```").step_by(2).flat_map(str::lines)
}

fn links(line: &str) -> impl Iterator<Item = &str> {
    line.split("](").skip(1).filter_map(|rest| rest.split(')').next())
}

/// As GitHub makes it.
fn anchor(heading: &str) -> String {
    let words = links(heading).fold(heading.to_owned(), |words, link| words.replace(link, ""));
    let words = words.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
    words.replace(|c: char| !c.is_alphanumeric() && !"-_".contains(c), "")
}

fn leads_somewhere(page: &Path, link: &str) -> bool {
    let (file, section) = link.split_once('#').unwrap_or((link, ""));
    let target = if file.is_empty() { page.to_owned() } else { page.with_file_name(file) };
    let has_section =
        |text: String| prose(&text).any(|line| line.starts_with('#') && anchor(line) == section);
    target.exists() && (section.is_empty() || fs::read_to_string(&target).is_ok_and(has_section))
}

#[test]
fn every_link_leads_somewhere() {
    let pages = files(&root(), "md");
    assert!(pages.iter().any(|(page, _)| page.ends_with("docs/reference/users.md")));
    let mut broken = Vec::new();
    for (page, text) in &pages {
        let relative = prose(text).flat_map(links).filter(|link| !link.contains("://"));
        broken.extend(relative.filter(|link| !leads_somewhere(page, link)).map(|it| (page, it)));
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

#[test]
fn a_missing_file_or_section_is_a_broken_link() {
    let readme = root().join("README.md");
    assert!(leads_somewhere(&readme, "docs/settings.md#users"));
    for link in ["docs/nothing.md", "docs/settings.md#nothing", "#nothing", "docs#users"] {
        assert!(!leads_somewhere(&readme, link), "{link}");
    }
}
