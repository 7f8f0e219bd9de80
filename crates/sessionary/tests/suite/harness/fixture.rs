//! A store and its browsers, as an earlier release left them.

use serde_json::Value as Json;
use sessionary::{
    Timestamp,
    store::{Key, Kind, Store, Write},
};

use super::{App, Browser};

/// The fixture's store and the browser called `name`, at the moment when it was taken. That is far
/// in the future, because a clock only moves forward.
pub(crate) async fn restore(fixture: &str, name: &str) -> (App, Browser, Json) {
    let fixture: Json = serde_json::from_str(fixture).unwrap();
    let (app, text) = (App::new(&[]).await, |json: &Json| json.as_str().unwrap().to_owned());
    app.wait(fixture["now"].as_u64().unwrap() - Timestamp::now().unix());
    for entry in fixture["store"].as_array().unwrap() {
        let (kind, name, value) = (
            if entry["kind"] == "mark" { Kind::Mark } else { Kind::Session },
            text(&entry["name"]),
            text(&entry["value"]),
        );
        let write = Write::new(
            value.as_bytes(),
            Timestamp::from_unix(entry["expires_at"].as_u64().unwrap()),
        );
        assert!(app.store.swap(Key::new(kind, &name), None, Some(write)).await.unwrap());
    }

    let settings = fixture["settings"].as_object().unwrap().iter();
    let settings: Vec<_> =
        settings.map(|(name, value)| (name.as_str(), value.as_str().unwrap())).collect();
    let app = app.beside(&settings).await;
    let browser = app.browser();
    for cookie in fixture["browsers"][name].as_array().unwrap() {
        browser.set_cookie(&text(&cookie[0]), &text(&cookie[1]), &text(&cookie[2]));
    }
    (app, browser, fixture)
}
