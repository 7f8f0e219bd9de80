//! The names that Laravel derives when an app sets none.
//!
//! The defaults are those of the app skeleton with the given version's number. An app keeps the
//! skeleton it was created from, whichever framework it runs later.
//!
//! Common Latin, Greek and Cyrillic letters in an app's name are spelled in ASCII as Laravel spells
//! them, and ideographs are dropped as it drops them. With any other script, set the names.
//!
//! ```
//! use sessionary_wire::names;
//!
//! assert_eq!(names::session_cookie("11".parse()?, "My App"), "my_app_session");
//! assert_eq!(names::session_cookie("13".parse()?, "My App"), "my-app-session");
//! # Ok::<(), sessionary_wire::InvalidVersion>(())
//! ```

use crate::Version;

/// SHA-1 of `Illuminate\Auth\SessionGuard`.
const GUARD_CLASS: &str = "59ba36addc2b2f9401580f014c7f58ea4e30989d";

/// The default of `SESSION_COOKIE`.
pub fn session_cookie(version: Version, app_name: &str) -> String {
    if version.at_least(12, 3) {
        slug(app_name, '-') + "-session"
    } else if version.at_least(12, 1) {
        snake(app_name) + "_session"
    } else if version.at_least(5, 5) {
        slug(app_name, '_') + "_session"
    } else {
        "laravel_session".to_owned()
    }
}

/// The default of `CACHE_PREFIX`, without the colon that Laravel 10 and older add for some stores.
pub fn cache_prefix(version: Version, app_name: &str) -> String {
    if version.at_least(12, 1) {
        slug(app_name, '-') + "-cache-"
    } else if version >= Version::new(9, 0, 1) {
        slug(app_name, '_') + "_cache_"
    } else if version.at_least(5, 5) {
        slug(app_name, '_') + "_cache"
    } else {
        "laravel".to_owned()
    }
}

/// The default of `REDIS_PREFIX`.
pub fn redis_prefix(version: Version, app_name: &str) -> String {
    if version.at_least(12, 1) {
        slug(app_name, '-') + "-database-"
    } else if version.at_least(5, 8) {
        slug(app_name, '_') + "_database_"
    } else {
        String::new()
    }
}

/// The session key under which the stock guard keeps the user's id.
pub fn login_key(guard: &str) -> String {
    format!("login_{guard}_{GUARD_CLASS}")
}

/// The name of the stock guard's remember-me cookie.
pub fn remember_cookie(guard: &str) -> String {
    format!("remember_{guard}_{GUARD_CLASS}")
}

/// `Str::slug`, for the separators `-` and `_`.
pub fn slug(name: &str, separator: char) -> String {
    let mut ascii = String::with_capacity(name.len());
    for c in name.chars() {
        match c {
            '@' => ascii.push_str(" at "),
            '-' | '_' => ascii.push(' '),
            c if c.is_ascii() => ascii.push(c),
            c => ascii.push_str(transliterate(c)),
        }
    }
    ascii.retain(|c| c.is_ascii_alphanumeric() || c.is_ascii_whitespace());
    ascii.make_ascii_lowercase();
    let words: Vec<_> = ascii.split_ascii_whitespace().collect();
    words.join(separator.encode_utf8(&mut [0; 4]))
}

/// Whether `name` keeps to the scripts that [`slug`] is known to spell as Laravel does.
pub fn is_slug_exact(name: &str) -> bool {
    name.chars()
        .filter(|c| c.is_alphabetic())
        .all(|c| matches!(c, '\0'..='\u{52f}' | '\u{1e00}'..='\u{1fff}' | '\u{4e00}'..='\u{9fff}'))
}

/// The characters that Laravel spells otherwise than `deunicode` does.
#[rustfmt::skip]
const SPELLINGS: &[(&str, &str)] = &[
    ("ЀЍЎѐѝў", ""), ("¹", "1"), ("²", "2"), ("³", "3"), ("ª", "a"), ("¢ЋЦЧћцч", "c"), ("Џџ", "dz"),
    ("Ёё", "e"), ("Φφ", "f"), ("γ", "gh"), ("Η", "h"), ("Ήήηυ", "i"), ("Ъъ", "ie"), ("Єє", "je"),
    ("ξ", "ks"), ("Ŋŋ", "n"), ("º", "o"), ("£", "ps"), ("Шш", "s"), ("Щщ", "shh"), ("β", "v"),
    ("Ώώ", "w"), ("ΧХх", "x"), ("ΎΥΫΰϋύ", "y"), ("¥", "yen"), ("Жж", "z"),
];

fn transliterate(c: char) -> &'static str {
    if let Some((_, spelling)) = SPELLINGS.iter().find(|(letters, _)| letters.contains(c)) {
        return spelling;
    }
    match c {
        '\u{c0}'..='\u{52f}' | '\u{1e00}'..='\u{1fff}' if c.is_alphabetic() => {
            deunicode::deunicode_char(c).unwrap_or_default()
        }
        c if c.is_whitespace() => " ",
        _ => "",
    }
}

/// `Str::snake`.
pub fn snake(name: &str) -> String {
    let mut out = String::with_capacity(name.len());
    for word in name.split_whitespace() {
        for (index, c) in word.chars().enumerate() {
            let capital = c.is_ascii_uppercase() || (index == 0 && c.is_ascii_lowercase());
            if capital && !out.is_empty() {
                out.push('_');
            }
            out.extend(c.to_lowercase());
        }
    }
    out
}
