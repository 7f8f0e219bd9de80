//! Settings that could not work are refused at start-up, by name.

use sessionary::Sessions;

use crate::harness::config;

const SITES: (&str, &str) = ("SESSIONARY_SITES", "https://a.example,https://b.example");

#[tokio::test]
async fn a_bad_setting_is_an_error_that_names_it() {
    // The last of each is the one to blame.
    let cases: &[&[(&str, &str)]] = &[
        &[("APP_KEY", "")],
        &[("APP_KEY", "too-short-s3cret")],
        &[("APP_KEY", "base64:s3cret!")],
        &[("APP_PREVIOUS_KEYS", "s3cret")],
        &[("APP_CIPHER", "rot13")],
        &[("LARAVEL_VERSION", "latest")],
        &[("SESSION_DRIVER", "couchdb")],
        &[("SESSION_LIFETIME", "0")],
        &[("SESSION_LIFETIME", "-5")],
        &[("SESSION_LIFETIME", "NaN")],
        &[("SESSION_LIFETIME", "1e30")],
        &[("SESSION_LIFETIME", "2h")],
        &[("SESSION_ENCRYPT", "perhaps")],
        &[("SESSION_SERIALIZATION", "xml")],
        &[("SESSION_COOKIE", "my session")],
        &[("SESSION_COOKIE", "a\r\nb")],
        &[("SESSION_PATH", "shop")],
        &[("SESSION_PATH", "/; Secure")],
        &[("SESSION_DOMAIN", "https://a.example")],
        &[("SESSION_SAME_SITE", "loose")],
        &[("SESSION_SAME_SITE", "none"), ("SESSION_SECURE_COOKIE", "false")],
        &[("SESSION_PARTITIONED_COOKIE", "true"), ("SESSION_SECURE_COOKIE", "false")],
        &[("SESSION_DOMAIN", "a.example"), ("SESSION_COOKIE", "__Host-id")],
        &[("SESSION_COOKIE", "id"), ("SESSIONARY_XSRF_COOKIE", "id")],
        &[("SESSIONARY_CSRF", "yes")],
        &[("SESSIONARY_LOTTERY", "3/2")],
        &[("SESSIONARY_LOTTERY", "0/0")],
        &[("SESSIONARY_TRUSTED_PROXIES", "proxy.internal")],
        &[("SESSIONARY_MAX_PAYLOAD", "1MB")],
        &[("SESSIONARY_MAX_DEPTH", "100000")],
        &[("SESSIONARY_MAX_DEVICES", "0")],
        &[("AUTH_GUARD", "a.b")],
        &[("SESSIONARY_HAND_OFF", "true")],
        &[("SESSIONARY_SITES", "a.example")],
        &[("SESSIONARY_SITES", "https://a.example/shop")],
        &[("SESSIONARY_SITES", "https://me@a.example")],
        &[("SESSIONARY_SITES", "http://a.example:81,http://a.example:82")],
        &[("SESSION_DRIVER", "cookie"), SITES],
        &[SITES, ("SESSION_SAME_SITE", "strict")],
        &[SITES, ("SESSION_PATH", "/shop")],
    ];
    for settings in cases {
        let build = async { Sessions::builder(config(settings)?).build().await };
        let error = build.await.expect_err(&format!("{settings:?} were accepted")).to_string();
        assert!(
            error.contains(settings[settings.len() - 1].0) && !error.contains("s3cret"),
            "{settings:?}: {error}"
        );
    }
}

#[tokio::test]
async fn without_a_key_the_error_says_how_to_make_one() {
    let error = Sessions::builder(config(&[("APP_KEY", "")]).unwrap()).build().await.unwrap_err();
    assert!(error.to_string().contains("sessionary key"));
}
