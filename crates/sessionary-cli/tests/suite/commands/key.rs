use crate::support::App;

#[test]
fn each_key_is_new_and_fits_its_cipher() {
    let id = "a".repeat(40);
    for cipher in ["AES-256-CBC", "aes-128-gcm"] {
        let app = App::bare().with("APP_CIPHER", cipher);
        let keys = [app.run(&["key"]), App::bare().run(&["key", "--cipher", cipher])];
        let keys = keys.map(|ran| ran.succeeds().stdout);
        assert_ne!(keys[0], keys[1]);
        for key in keys {
            app.with("APP_KEY", key.trim()).run(&["inspect", "--id", &id]).succeeds();
        }
    }
}
