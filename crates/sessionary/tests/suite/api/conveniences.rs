//! What a Rust developer takes for granted.

use std::process::Command;

use serde_json::{Value as Json, json};

use crate::harness::{App, Outcome};

#[cfg(feature = "uuid")]
#[tokio::test]
async fn a_uuid_is_a_user_id() -> Outcome {
    let (app, id) = (App::new(&[]).await, uuid::Uuid::from_u128(0xada));
    let browser = app.browser();
    browser.form("/").run(async |session| session.login(id).await).await;
    let user = browser.page("/").open().await.auth().require_user()?;
    assert_eq!((user.parse(), app.sessions.devices(id).list().await?.len()), (Ok(id), 1));
    Ok(())
}

#[tokio::test]
async fn flashed_input_leaves_passwords_out() -> Outcome {
    let session = App::new(&[]).await.browser().form("/").open().await;
    let nested = json!([{ "name": "Ada", "newPassword": "s3cret" }]);
    session.flash_input(json!({ "password": "s3cret", "users": nested, "options": {} }))?;
    assert_eq!(
        session.old_input::<Json>()?,
        Some(json!({ "users": [{ "name": "Ada" }], "options": {} }))
    );
    Ok(())
}

/// Cargo gives an app every feature of `serde_json` that any of its dependencies asks for.
#[test]
fn the_library_does_not_change_an_apps_own_json() -> Outcome {
    let arguments = "tree --offline --package sessionary --all-features --edges normal --invert serde_json --depth 0 --format {f}";
    let mut tree = Command::new(env!("CARGO"));
    let output =
        tree.args(arguments.split(' ')).current_dir(env!("CARGO_MANIFEST_DIR")).output()?;
    let features = String::from_utf8(output.stdout)?;
    assert!(features.contains("std"), "{}", String::from_utf8_lossy(&output.stderr));
    for feature in ["preserve_order", "arbitrary_precision", "float_roundtrip"] {
        assert!(!features.contains(feature), "{features}");
    }
    Ok(())
}
