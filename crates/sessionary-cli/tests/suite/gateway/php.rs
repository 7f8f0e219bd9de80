//! The PHP package's own tests, which need a gateway and an app.

use sessionary_testkit::{output, program};

use super::{Gateway, TOKEN, install_laravel, shipped};

#[test]
fn phpunit_passes_with_either_serialization() {
    for (serialization, version) in [("php", "8.83"), ("json", "13")] {
        let gateway = Gateway::start(&[
            ("SESSION_SERIALIZATION", serialization),
            ("LARAVEL_VERSION", version),
            ("SESSION_COOKIE", "laravel_session"),
            ("SESSIONARY_MAX_DEVICES", "3"),
            ("SESSIONARY_AT_MAX_DEVICES", "refuse"),
        ]);
        let app = tempfile::tempdir().unwrap();
        install_laravel(app.path(), &gateway.url(), &[]);
        let report = output(
            program("phpunit", "phpunit")
                .current_dir(shipped("php"))
                .env("SESSIONARY_URL", gateway.url())
                .env("SESSIONARY_API_TOKEN", TOKEN)
                .env("TEST_APP", app.path())
                .args(["--exclude-group", if serialization == "php" { "json" } else { "php" }]),
        );
        assert!(report.contains("\nOK ("), "{report}");
    }
}
