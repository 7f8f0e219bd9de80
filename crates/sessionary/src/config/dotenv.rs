//! The `.env` format, as phpdotenv 5 reads it for Laravel.
//!
//! Errors give a line's number and never its text, which may be a secret.

use std::collections::HashMap;

use super::{ConfigError, app};

pub(super) type Variables = HashMap<String, String>;

/// The most that a file may hold, and that `${NAME}` may add to it.
pub(super) const MAX_BYTES: usize = 1 << 20;

/// What PHP's `trim` removes.
const PADDING: [char; 6] = [' ', '\t', '\n', '\r', '\0', '\x0b'];

/// Adds the file's variables to `outer`, whose own values win.
pub(super) fn read(file: &str, bytes: &[u8], outer: &Variables) -> Result<Variables, ConfigError> {
    let at = |line: usize, problem: &str| ConfigError::new(format!("{file}, line {line}"), problem);
    if matches!(bytes, [0xff, 0xfe, ..] | [0xfe, 0xff, ..] | [0, ..] | [_, 0, ..]) {
        return Err(at(1, "the file is UTF-16, which Laravel cannot read; save it as UTF-8"));
    }
    let text = decode(bytes);
    let mut lines = text.split('\n').zip(1..);
    let mut variables = outer.clone();
    let mut allowance = MAX_BYTES;
    while let Some((first, number)) = lines.next() {
        let at = |problem| at(number, problem);
        let entry = entry(first, lines.by_ref().map(|(line, _)| line)).map_err(at)?;
        if is_comment(&entry) {
            continue;
        }
        let (name, value) = match entry.split_once('=') {
            Some((name, value)) => (name.trim_matches(PADDING), Some(value.trim_matches(PADDING))),
            None => (entry.as_str(), None),
        };
        let name = bare_name(name).map_err(at)?;
        match value.map(unquote).transpose().map_err(at)? {
            _ if outer.contains_key(name) => None,
            Some(value) => {
                let value = expand(&value, &variables, &mut allowance).map_err(at)?;
                variables.insert(name.to_owned(), value)
            }
            None => variables.remove(name),
        };
    }
    Ok(variables)
}

/// The text with plain line ends. As in PHP, bytes that are not UTF-8 become `?`.
fn decode(bytes: &[u8]) -> String {
    let chunks = app::without_mark(bytes).utf8_chunks();
    let pieces =
        chunks.flat_map(|chunk| [chunk.valid(), if chunk.invalid().is_empty() { "" } else { "?" }]);
    pieces.collect::<String>().replace("\r\n", "\n").replace('\r', "\n")
}

/// Joins `first` with the lines that a double-quoted value runs over.
fn entry<'a>(first: &str, rest: impl Iterator<Item = &'a str>) -> Result<String, &'static str> {
    let mut entry = first.to_owned();
    if !first.contains("=\"") || quotes(first) > 1 {
        return Ok(entry);
    }
    for line in rest {
        entry.extend(["\n", line]);
        if line == "\"" || quotes(line) > 0 {
            return Ok(entry);
        }
    }
    // Laravel drops the rest of the file without a word. That only matters if it sets something.
    if entry.lines().all(is_comment) { Ok(entry) } else { Err(UNCLOSED) }
}

const UNCLOSED: &str = "a quote is opened and never closed";

/// Counts the double quotes that follow anything but an escaping backslash.
fn quotes(line: &str) -> usize {
    let line = line.replace(r"\\", "");
    line.as_bytes().windows(2).filter(|pair| pair[0] != b'\\' && pair[1] == b'"').count()
}

fn is_comment(line: &str) -> bool {
    matches!(line.trim_matches(PADDING).as_bytes(), [] | [b'#', ..])
}

fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t'..='\r')
}

/// The name without `export` and quotes.
fn bare_name(name: &str) -> Result<&str, &'static str> {
    let exported =
        name.strip_prefix("export").filter(|rest| rest.len() > 2 && rest.starts_with(is_space));
    let name = exported.map_or(name, |rest| rest.trim_start_matches(PADDING));
    let name = between_quotes(name).unwrap_or(name);
    if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '.')) {
        return Err("expected NAME=value, where the name has only letters, digits, `_` and `.`");
    }
    Ok(name)
}

pub(super) fn between_quotes(text: &str) -> Option<&str> {
    ['"', '\''].into_iter().find_map(|quote| text.strip_prefix(quote)?.strip_suffix(quote))
}

/// A value's characters, each with whether it is a `$` that may start `${NAME}`.
type Template = Vec<(char, bool)>;

fn unquote(value: &str) -> Result<Template, &'static str> {
    let live = |c| (c, c == '$');
    let (template, rest) = if let Some(quoted) = value.strip_prefix('\'') {
        let (inner, rest) = quoted.split_once('\'').ok_or(UNCLOSED)?;
        (inner.chars().map(|c| (c, false)).collect(), rest)
    } else if let Some(quoted) = value.strip_prefix('"') {
        let (mut template, mut chars) = (Vec::new(), quoted.chars());
        loop {
            match chars.next().ok_or(UNCLOSED)? {
                '"' => break (template, chars.as_str()),
                '\\' => template.push((unescape(chars.next().ok_or(UNCLOSED)?)?, false)),
                c => template.push(live(c)),
            }
        }
    } else {
        let word = value.trim_start_matches(is_space);
        let rest = word.trim_start_matches(|c| c != '#' && !is_space(c));
        (value[..value.len() - rest.len()].chars().map(live).collect(), rest)
    };
    match rest.trim_start_matches(is_space).as_bytes() {
        [] | [b'#', ..] => Ok(template),
        _ => Err("there is more text after the value; put quotes round a value that has spaces"),
    }
}

fn unescape(c: char) -> Result<char, &'static str> {
    match c {
        '"' | '\\' | '$' => Ok(c),
        'f' => Ok('\x0c'),
        'n' => Ok('\n'),
        'r' => Ok('\r'),
        't' => Ok('\t'),
        'v' => Ok('\x0b'),
        _ => Err("a backslash starts no known escape; double it, or use single quotes"),
    }
}

/// Fills in `${NAME}`, and leaves it as it stands if there is no such variable. It works from the
/// end, so that one name can be built from another: `${HOST_${STAGE}}`.
fn expand(
    template: &Template,
    variables: &Variables,
    allowance: &mut usize,
) -> Result<String, &'static str> {
    let mut reversed = Vec::new();
    for &(c, live) in template.iter().rev() {
        let name = if live { braced_name(&reversed) } else { None };
        match name.and_then(|name| variables.get_key_value(&name)) {
            Some((name, value)) => {
                let left = allowance.checked_sub(value.len());
                *allowance = left.ok_or("${...} expands to more than the limit of 1 MiB")?;
                reversed.truncate(reversed.len() - name.len() - 2);
                reversed.extend(value.chars().rev());
            }
            None => reversed.push(c),
        }
    }
    Ok(reversed.into_iter().rev().collect())
}

/// The name in the `{NAME}` that the reversed text starts with.
fn braced_name(reversed: &[char]) -> Option<String> {
    let after_brace = reversed.strip_suffix(&['{'])?.iter().rev();
    let in_name = |c: &&char| c.is_ascii_alphanumeric() || matches!(c, '_' | '.');
    let name: String = after_brace.clone().take_while(in_name).collect();
    (!name.is_empty() && after_brace.copied().nth(name.len()) == Some('}')).then_some(name)
}

#[cfg(test)]
mod tests;
