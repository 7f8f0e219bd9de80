//! The input is a query string.

pub(super) fn run(input: &[u8]) {
    let Ok(query) = str::from_utf8(input) else { return };
    let url = sessionary::wire::previous_url("", "/", Some(query));
    let query = url.strip_prefix("/?").unwrap_or(&url);
    assert!(query.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.~%=&".contains(&byte)));
}
