use sessionary_testkit::output;

use crate::support::sessionary;

#[test]
fn each_key_is_new_and_fits_the_apps_cipher() {
    let dir = tempfile::tempdir().unwrap();
    let key = |cipher| output(sessionary(dir.path()).arg("key").env("APP_CIPHER", cipher));
    assert_ne!(key(""), key(""));
    assert_eq!(key("").strip_prefix("base64:").unwrap().len(), 44);
    assert_eq!(
        key("aes-128-gcm").strip_prefix("base64:").unwrap().len(),
        24
    );
}
