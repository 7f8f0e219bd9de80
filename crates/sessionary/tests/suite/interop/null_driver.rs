//! The driver that keeps nothing.

use serde_json::{Value, json};
use sessionary_testkit::Backend;

use crate::harness::{Browser, read, sessions, user};

#[tokio::test]
async fn a_session_works_for_one_request_and_is_then_gone() {
    let app = sessions(&Backend::Memory.start(), &[("SESSION_DRIVER", "null")]).await;
    let browser = Browser::new();
    let answer = browser.post("/").serve(&app, async |session| {
        session.put("cart", "tea")?;
        session.save().await?;
        session.login(7).await?;
        session.increment("count")?;
        session.save().await?;
        Ok((session.user(), session.get::<String>("cart")?))
    });
    let answer = answer.await;
    assert_eq!((answer.ok(), answer.cookies()), (json!([7, "tea"]), vec![]));
    assert_eq!(user(&browser, &app).await, Value::Null);
    assert_eq!(read(&browser, &app, "cart").await, Value::Null);
}
