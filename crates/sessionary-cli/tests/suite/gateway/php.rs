//! The PHP package's own tests, which start their gateways and apps themselves.

use std::process::Command;

use sessionary_testkit::output;

use super::shipped;

fn assert_phpunit_passes(laravel: &str) {
    let mut phpunit = Command::new(shipped("scripts/test-php"));
    let report =
        output(phpunit.env("SESSIONARY_BIN", env!("CARGO_BIN_EXE_sessionary")).arg(laravel));
    assert!(report.contains("\nOK ("), "{report}");
}

#[test]
fn phpunit_passes_on_laravel_13() {
    assert_phpunit_passes("13");
}

#[test]
fn phpunit_passes_on_laravel_8() {
    assert_phpunit_passes("8");
}
