//! The input is a query string.

#![no_main]

libfuzzer_sys::fuzz_target!(|query: &str| {
    let url = sessionary_wire::previous_url("", "/", Some(query));
    let query = url.strip_prefix("/?").unwrap_or(&url);
    assert!(query.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"-_.~%=&".contains(&byte)));
});
