//! A double click, after which the browser has dropped the first answer.

use super::*;

#[tokio::test]
async fn a_login_that_is_sent_twice_is_one_device_with_the_cart() {
    let app = App::new(&ONE_DEVICE).await;
    let browser = shopper(&app).await;
    // Over plain http, where only the token vouches for a form.
    let token = browser.page("/login").run(async |session| Ok(session.token())).await;
    let click = || browser.call("POST", "/login").header("x-csrf-token", &token);
    drop(click().answer(remembering("ada")).await);
    click().run(remembering("ada")).await;

    assert_eq!((shown(&browser).await, devices(&app, "ada").await), (json!(["ada", ["tea"]]), 1));
    app.wait(2 * LIFETIME);
    assert_eq!(browser.page("/").user().await.as_deref(), Some("ada"));
}

#[tokio::test]
async fn both_answers_carry_the_same_id_and_a_good_token() {
    let app = App::new(&[]).await;
    let first = shopper(&app).await;
    let second = first.copy();
    let (one, other) = (first.form("/login").open().await, second.form("/login").open().await);
    remembering("ada")(&one).await.unwrap();
    remembering("ada")(&other).await.unwrap();
    assert_eq!((one.finish().await.status, other.finish().await.status), (200, 200));
    assert_eq!(first.id(HOST), second.id(HOST));

    app.wait(2 * LIFETIME);
    for browser in [first, second] {
        assert_eq!(browser.page("/").user().await.as_deref(), Some("ada"));
    }
}

#[tokio::test]
async fn the_old_cookie_gains_no_more_than_its_own_password_proves() {
    type Step = fn(&Session) -> futures_util::future::LocalBoxFuture<'_, Result<()>>;
    let nothing: Step = |_| Box::pin(async { Ok(()) });
    let ada: Step = |session| Box::pin(session.login("ada"));
    let cases: [(&str, Step, Step); 7] = [
        ("another user", nothing, |session| Box::pin(session.login("bo"))),
        ("another guard", nothing, |it| Box::pin(async { it.guard("admin").login("ada").await })),
        ("a recall", nothing, |it| Box::pin(it.login(Login::new("ada").from_laravel_cookie()))),
        ("a logout", nothing, |session| Box::pin(session.logout())),
        ("a new id", |it| Box::pin(it.regenerate()), ada),
        ("a further login", |it| Box::pin(async { it.guard("admin").login(1).await }), ada),
        (
            "a confirmation",
            |it| {
                Box::pin(async {
                    it.confirm_password();
                    Ok(())
                })
            },
            ada,
        ),
    ];
    for (case, owners_next_step, attempt) in cases {
        let owner = shopper(&App::new(&[]).await).await;
        let copy = owner.copy();
        owner.form("/login").run(ada).await;
        owner.form("/next").run(owners_next_step).await;
        assert_eq!(copy.form("/login").status(attempt).await, 419, "{case}");
        assert_eq!(copy.page("/").user().await, None, "{case}");
        assert_eq!(shown(&owner).await, json!(["ada", ["tea"]]), "{case}");
    }
}

#[tokio::test]
async fn no_other_post_with_the_old_cookie_reaches_its_handler() {
    let browser = shopper(&App::new(&[]).await).await;
    drop(browser.form("/login").answer(remembering("ada")).await);
    assert_eq!(browser.form("/orders").try_open().await.err().unwrap().status, 419);
}

#[tokio::test]
async fn a_login_whose_answer_was_lost_locks_nobody_out() {
    for opens_a_page_first in [false, true] {
        let app = App::new(&ONE_DEVICE).await;
        let browser = shopper(&app).await;
        drop(browser.form("/login").answer(remembering("ada")).await);
        app.wait(60);
        if opens_a_page_first {
            browser.page("/login").run(async |session| Ok(session.token())).await;
        }
        browser.form("/login").run(remembering("ada")).await;
        assert_eq!(devices(&app, "ada").await, 1);
        assert_eq!(app.browser().form("/login").status(remembering("ada")).await, 409);
    }
}

#[tokio::test]
async fn a_logout_that_is_sent_twice_succeeds_twice() {
    let app = App::new(&[]).await;
    let browser = remembered(&app, "ada").await;
    drop(browser.form("/logout").answer(async |session| session.logout().await).await);
    browser.form("/logout").run(async |session| session.logout().await).await;
    assert_eq!((browser.id(HOST), browser.cookie(HOST, REMEMBER)), (None, None));
}
