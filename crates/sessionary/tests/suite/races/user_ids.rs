//! A login against the `user_id` column that Laravel's migration made.

use serde_json::Value;
use sessionary_testkit::Backend;

use crate::{
    harness::{guest, member, read, sessions, user},
    stores::database::migrated_by_laravel,
};

const UUID: &str = "0195e3c2-7b1a-7c3e-9d4f-2a6b8c0d1e2f";

#[tokio::test]
async fn a_uuid_that_the_column_cannot_hold_fails_the_login_by_name_and_keeps_the_session() {
    for backend in [Backend::Postgres, Backend::Mysql] {
        let running = migrated_by_laravel(backend, "foreignId");
        let app = sessions(&running, &[]).await;
        let browser = guest(&app).await;
        let login = browser.post("/").serve(&app, async |session| session.login(UUID).await);
        let error = login.await.failure(500);
        assert!(error.contains("user_id"), "{error}");
        assert_eq!(user(&browser, &app).await, Value::Null);
        assert_eq!(read(&browser, &app, "cart").await, "tea");
    }
}

#[tokio::test]
async fn a_uuid_or_text_column_takes_a_uuid() {
    for backend in [Backend::Sqlite, Backend::Postgres, Backend::Mysql] {
        for column in ["foreignUuid", "string"] {
            let running = migrated_by_laravel(backend, column);
            let app = sessions(&running, &[]).await;
            let browser = member(&app, UUID).await;
            assert_eq!(user(&browser, &app).await, UUID);
            assert_eq!(app.devices(UUID).revoke_all().await.unwrap(), 1);
            assert_eq!(user(&browser, &app).await, Value::Null);
        }
    }
}
