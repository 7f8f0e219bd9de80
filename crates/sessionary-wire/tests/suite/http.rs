use rand::{RngExt, SeedableRng, rngs::StdRng, seq::IndexedRandom};
use sessionary_wire::{Version, names, password_mark, password_mark_matches, previous_url};

use crate::support::{php, text, vectors};

fn version(text: &str) -> Version {
    text.parse().unwrap()
}

#[test]
fn app_names_are_slugged_as_in_laravel() {
    for entry in vectors("http", "names") {
        for (skeleton, form, suffix) in [
            ("11", "slug_underscore", "_session"),
            ("12.2", "snake", "_session"),
            ("13", "slug_hyphen", "-session"),
        ] {
            let cookie = names::session_cookie(version(skeleton), text(&entry, "app_name"));
            assert_eq!(cookie, [text(&entry, form), suffix].concat());
        }
    }
}

#[test]
fn letters_of_other_alphabets_are_spelled_as_in_laravel() {
    let blocks = [
        '\u{a0}'..='\u{17f}',
        '\u{386}'..='\u{3ce}',
        '\u{400}'..='\u{45f}',
        '\u{1ea0}'..='\u{1ef9}',
    ];
    let apps: Vec<_> = blocks.into_iter().flatten().map(|c| format!("a{c}z")).collect();
    let script = "require_once 'Illuminate/Support/autoload.php';
        return Illuminate\\Support\\Str::slug($input) . '-session';";
    let differing: Vec<_> = (apps.iter().zip(php(script, &apps)))
        .map(|(app, laravel)| {
            (app, String::from_utf8(laravel).unwrap(), names::session_cookie(Version::NEWEST, app))
        })
        .filter(|(_, laravel, ours)| laravel != ours)
        .collect();
    assert!(differing.is_empty(), "{differing:?}");
}

#[test]
fn each_skeleton_has_its_defaults() {
    for (skeleton, expected) in [
        ("5.4", ["laravel_session", "laravel", ""]),
        ("5.7", ["my_app_session", "my_app_cache", ""]),
        ("9.0.0", ["my_app_session", "my_app_cache", "my_app_database_"]),
        ("9.0.1", ["my_app_session", "my_app_cache_", "my_app_database_"]),
        ("12.0", ["my_app_session", "my_app_cache_", "my_app_database_"]),
        ("12.1", ["my_app_session", "my-app-cache-", "my-app-database-"]),
        ("12.3", ["my-app-session", "my-app-cache-", "my-app-database-"]),
    ] {
        let defaults = [names::session_cookie, names::cache_prefix, names::redis_prefix];
        assert_eq!(defaults.map(|name| name(version(skeleton), "My App")), expected);
    }
}

#[test]
fn guard_names_and_password_marks_match_laravels() {
    for entry in vectors("http", "auth") {
        let (guard, key) = (text(&entry, "guard"), text(&entry, "app_key"));
        assert_eq!(names::login_key(guard), entry["login_key"]);
        assert_eq!(names::remember_cookie(guard), entry["remember"]["name"]);

        let hash = text(&entry["user"], "password_hash");
        let mark = password_mark(version(text(&entry, "laravel")), key, hash);
        assert_eq!(mark, entry["password_hash_value"]);
        assert!(password_mark_matches(key, hash, &mark));
        assert!(!password_mark_matches(key, "changed", &mark));
        assert!(!password_mark_matches(key, hash, ""));
    }
}

#[test]
fn previous_urls_match_laravels() {
    for entry in
        vectors("http", "previous_url").iter().filter(|entry| entry["previous"].is_object())
    {
        let mut parts = text(entry, "url").splitn(2, '?');
        let (page, query) = (parts.next().unwrap(), parts.next());
        let (origin, path) = page.split_at(page.find("/page").unwrap());
        assert_eq!(previous_url(origin, path, query), entry["previous"]["url"]);
    }
}

#[test]
fn generated_urls_are_normalised_as_in_laravel() {
    const PIECES: &[&str] = &[
        "a", "b", "B", "a1", "=", "=", "&", "&", "[", "]", "[]", "[3]", "[k]", ".", "+", "%20",
        "%00", "%ff", "%", "%5B", "~", "_",
    ];
    let mut rng = StdRng::seed_from_u64(9);
    let mut targets = vec!["/?10=a&9=b&z=c".to_owned(), format!("/?b=1&a{}=1", "[]".repeat(64))];
    targets.extend((0..2000).map(|_| {
        let query: String =
            (0..rng.random_range(0..10)).map(|_| *PIECES.choose(&mut rng).unwrap()).collect();
        format!("{}?n{query}", ["/", "/p", "/p/"].choose(&mut rng).unwrap())
    }));
    targets.push("/?".to_owned());
    let script = "require_once 'Illuminate/Http/autoload.php';
        $server = ['HTTP_HOST' => 'app.test', 'SERVER_PORT' => 80, 'REQUEST_URI' => $input,
            'QUERY_STRING' => explode('?', $input, 2)[1]];
        return (new Illuminate\\Http\\Request(server: $server))->fullUrl();";
    for (target, laravel) in targets.iter().zip(php(script, &targets)) {
        let (path, query) = target.split_once('?').unwrap();
        let ours = previous_url("http://app.test", path, Some(query));
        assert_eq!(ours, String::from_utf8(laravel).unwrap(), "{target}");
    }
}
