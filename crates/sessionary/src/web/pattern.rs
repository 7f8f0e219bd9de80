//! Patterns for paths, written as for Laravel's middleware or for a router.

use regex_lite::{Regex, escape};

const SEGMENT: &str = "[^/]+";

/// Slashes at either end of a pattern or a path do not count.
pub(super) enum Pattern {
    /// In which `*` stands for any text. Most are such, and need no regular expression.
    Stars(String),
    Parameters(Regex),
}

impl Pattern {
    /// The error says what is wrong with `pattern`.
    pub(super) fn parse(pattern: &str) -> Result<Self, String> {
        let pattern = pattern.trim_matches('/');
        if !pattern.contains(['{', '}', ':']) {
            return Ok(Self::Stars(pattern.to_owned()));
        }
        let regex = Regex::new(&format!("(?s)^{}$", translate(pattern)?));
        regex.map(Self::Parameters).map_err(|why| why.to_string())
    }

    pub(super) fn matches(&self, path: &str) -> bool {
        let trimmed = path.trim_matches('/');
        match self {
            Self::Stars(pattern) => fits_stars(pattern, trimmed),
            // A parameter that may be empty can follow the last slash.
            Self::Parameters(regex) => {
                regex.is_match(trimmed) || regex.is_match(path.trim_start_matches('/'))
            }
        }
    }
}

fn fits_stars(pattern: &str, path: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else {
        return pattern == path;
    };
    let (middle, end) = rest.rsplit_once('*').unwrap_or(("", rest));
    let between = path.strip_prefix(start).and_then(|path| path.strip_suffix(end));
    between
        .and_then(|between| {
            middle.split('*').try_fold(between, |left, part| Some(left.split_once(part)?.1))
        })
        .is_some()
}

/// The regular expression for `pattern`.
fn translate(mut pattern: &str) -> Result<String, &'static str> {
    let mut regex = String::new();
    while let Some(first) = pattern.chars().next() {
        let (literal, rest) = pattern.split_at(first.len_utf8());
        let starts_segment = regex.is_empty() || regex.ends_with('/');
        let (piece, rest) = match first {
            '{' | '}' if rest.starts_with(first) => (escape(literal), &rest[1..]),
            '{' => match split_at_brace(rest).ok_or("a { is not closed")? {
                (_, "*") => (".*".to_owned(), ""),
                (name, rest) if name.ends_with('?') && !name.contains(':') => {
                    let slash = regex.ends_with('/').then(|| regex.pop()).flatten();
                    (format!("(?:{}{SEGMENT})?", String::from_iter(slash)), rest)
                }
                (inside, rest) => (parameter(inside), rest),
            },
            '}' => return Err("a } closes nothing"),
            '*' => (".*".to_owned(), rest),
            ':' if starts_segment && rest.starts_with(char::is_alphabetic) => {
                (SEGMENT.to_owned(), &rest[rest.find('/').unwrap_or(rest.len())..])
            }
            _ => (escape(literal), rest),
        };
        regex += &piece;
        pattern = rest;
    }
    Ok(regex)
}

fn parameter(inside: &str) -> String {
    match inside.split_once(':') {
        Some((_, regex)) => format!("(?:{regex})"),
        None if inside.starts_with('*') => ".+".to_owned(),
        None => SEGMENT.to_owned(),
    }
}

/// What stands before and after the brace that closes an open one.
fn split_at_brace(text: &str) -> Option<(&str, &str)> {
    let mut depth = 1;
    let end = text.find(|c| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        depth == 0
    })?;
    Some((&text[..end], &text[end + 1..]))
}

#[cfg(test)]
mod tests {
    use super::Pattern;

    #[track_caller]
    fn assert_fits(pattern: &str, fitting: &[&str], others: &[&str]) {
        let parsed = Pattern::parse(pattern).unwrap();
        fitting.iter().for_each(|path| assert!(parsed.matches(path), "{pattern} {path}"));
        others.iter().for_each(|path| assert!(!parsed.matches(path), "{pattern} {path}"));
    }

    #[test]
    fn a_star_stands_for_any_text() {
        assert_fits("api/*", &["/api/a/b"], &["/api", "/apiary/a"]);
        assert_fits("*", &["/"], &[]);
        assert_fits("a/*/c/*", &["/a/b/c/d"], &["/a/b/d/c"]);
        assert_fits("*.json", &["/a/b.json"], &[]);
        assert_fits("a", &["/a"], &["/a/b"]);
        assert_fits("a*a", &[], &["/a"]);
    }

    #[test]
    fn parameters_match_as_in_their_routers() {
        for one in ["/redeem/{id}", "/redeem/:id"] {
            assert_fits(one, &["/redeem/7", "/redeem/a%2Fb/"], &["/redeem/", "/redeem/7/8"]);
        }
        assert_fits("/v{n}/{name}.png", &["/v1/a.b.png"], &["/v1/axpng", "/v/a.png"]);
        assert_fits("/files/{*rest}", &["/files/a/b"], &["/files", "/files/"]);
        for tail in ["/files/{tail}*", "/files/{tail:.*}"] {
            assert_fits(tail, &["/files/a/b", "/files/"], &["/files"]);
        }
        assert_fits(r"/{year:\d{4}}/{kind:a|b}", &["/2026/b"], &["/26/b", "/b", "/2026/ab"]);
        assert_fits("/users/{name?}", &["/users", "/users/ada"], &["/usersada"]);
        assert_fits("/{{id}}/é:verb/*", &["/{id}/é:verb/a/b"], &["/7/é:verb/a", "/{id}/é:x/a"]);
    }
}
