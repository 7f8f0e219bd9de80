//! A later release may add fields, marks and cookies. A process that does not know them carries on.

use serde_json::{Value as Json, json};
use sessionary::wire::Payload;

use super::{
    BLOG, LIMITS, SHOP, UNDER_WAY, assert_everywhere, device_count, encrypter, release::Release,
};
use crate::harness::{COOKIE, Outcome, restore};

/// Gives every object a field that no release knows.
fn add_fields(json: &mut Json) {
    match json {
        Json::Array(items) => items.iter_mut().for_each(add_fields),
        Json::Object(fields) => {
            fields.values_mut().for_each(add_fields);
            fields.insert("unheard_of".into(), json!({ "n": [1] }));
        }
        _ => {}
    }
}

fn with_fields(json: &[u8]) -> String {
    let mut json = serde_json::from_slice(json).unwrap();
    add_fields(&mut json);
    json.to_string()
}

fn with_a_note(record: &[u8]) -> String {
    let mut payload = Payload::decode(record.to_vec().into(), LIMITS).unwrap();
    payload.put("_sessionary.unheard_of", "kept".into());
    String::from_utf8(payload.encode(LIMITS).unwrap()).unwrap()
}

/// The fixture as a later release might have left it.
fn later() -> String {
    let mut fixture: Json = serde_json::from_str(UNDER_WAY).unwrap();
    let expires_at = fixture["now"].as_u64().unwrap() + 600;
    let store = fixture["store"].as_array_mut().unwrap();
    for entry in &mut *store {
        let extend = if entry["kind"] == "mark" { with_fields } else { with_a_note };
        entry["value"] = extend(entry["value"].as_str().unwrap().as_bytes()).into();
    }
    let value = json!({ "v": 1, "devices": 1 }).to_string();
    store.push(
        json!({ "kind": "mark", "name": "unheard-of", "value": value, "expires_at": expires_at }),
    );

    let links = encrypter().derive("link");
    for cookies in fixture["browsers"].as_object_mut().unwrap().values_mut() {
        let cookies = cookies.as_array_mut().unwrap();
        for link in cookies.iter_mut().filter(|it| it[1] == format!("__Host-{COOKIE}_link")) {
            let json = links.open_token(link[2].as_str().unwrap()).unwrap();
            link[2] = links.seal_token(with_fields(&json).as_bytes()).into();
        }
        cookies.push(json!(["shop.example", format!("__Host-{COOKIE}_unheard_of"), "1"]));
    }
    fixture.to_string()
}

#[test]
fn the_stand_in_for_the_first_release_passes_over_additions() {
    assert_eq!(Release::of_fixture(&later()).seen(), Release::of_fixture(UNDER_WAY).seen());
}

#[tokio::test]
async fn a_link_with_an_unknown_field_is_followed() {
    let (_, browser, _) = restore(&later(), "guest on the shop").await;
    browser.clear_cookies("shop.example");
    assert_eq!(browser.page(BLOG).read("cart").await, json!(["tea"]));
}

#[tokio::test]
async fn a_retired_mark_with_an_unknown_field_still_refuses_a_form() {
    let (_, browser, _) = restore(&later(), "before its logout").await;
    assert_eq!(browser.form(SHOP).send().await.status, 419);
}

#[tokio::test]
async fn a_device_with_unknown_fields_is_listed_recalled_and_revoked() -> Outcome {
    let (app, browser, _) = restore(&later(), "remembered").await;
    assert_eq!(device_count(&app, "ada").await, 1);
    assert_everywhere(&browser, Some("ada")).await;
    assert_eq!(app.sessions.revoke_everyone(|_| {}).await?, 4);
    app.wait(60);
    assert_everywhere(&browser, None).await;
    Ok(())
}

#[tokio::test]
async fn an_unknown_note_outlasts_a_write_and_a_change_of_id() -> Outcome {
    let (app, browser, _) = restore(&later(), "suspended").await;
    browser.page(SHOP).run(async |session| session.put("theme", "dark")).await;
    browser.form(SHOP).run(async |session| session.regenerate().await).await;

    let record = app.record(browser.id("shop.example").unwrap()).await.unwrap();
    let payload = Payload::decode(record.into(), LIMITS)?;
    assert_eq!(payload.get("_sessionary.unheard_of"), Some(&"kept".into()));
    Ok(())
}
