//! The first line is a pattern for routes, and the second a path.

use http::{Request, Uri};
use sessionary::Route;

use super::app::{self, RUNTIME};

pub(super) fn run(input: &[u8]) {
    let Some(([pattern, path], _)) = app::lines(input) else { return };
    let Ok(uri) = format!("http://shop.test/{path}").parse::<Uri>() else { return };
    RUNTIME.block_on(async {
        let app = match app::builder(&[]).route(pattern, Route::new().without_csrf()).build().await
        {
            Ok(app) => app,
            Err(error) => return assert_eq!(error.setting(), "Builder::route", "{error}"),
        };
        let post = Request::post(uri.path()).header("host", "shop.test");
        let mut head = post.body(()).unwrap().into_parts().0;
        let is_exempt = app.begin(&mut head, None).admit().await.is_none();
        if !pattern.contains(['{', '}', ':']) {
            let [pattern, path] = [pattern, uri.path()].map(|it| it.trim_matches('/').as_bytes());
            assert_eq!(is_exempt, fits(pattern, path));
        }
    });
}

/// Laravel's `Str::is`, by a table of which beginnings of the path the pattern has matched so far.
fn fits(pattern: &[u8], path: &[u8]) -> bool {
    let mut matched: Vec<_> = (0..=path.len()).map(|length| length == 0).collect();
    for byte in pattern {
        let before = matched.clone();
        for length in 0..=path.len() {
            matched[length] = match (byte, length.checked_sub(1)) {
                (b'*', last) => before[length] || last.is_some_and(|last| matched[last]),
                (_, last) => last.is_some_and(|last| before[last] && path[last] == *byte),
            };
        }
    }
    matched[path.len()]
}
