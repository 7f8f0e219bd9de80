//! Very many devices, and very many flashed keys.

use futures_util::future::join_all;

use super::*;

#[tokio::test(start_paused = true)]
async fn thirty_logins_at_once_all_succeed_at_the_limit_on_devices() {
    let app = App::new(&[("SESSIONARY_MAX_DEVICES", "200")]).await;
    let log_in = async || app.browser().form("/").status(async |it| it.login("ada").await).await;
    for _ in 0..200 {
        assert_eq!(log_in().await, 200);
    }
    app.store.take_calls();
    app.store.shuffle(Some(1));
    assert_eq!(join_all((0..30).map(|_| log_in())).await, [200; 30]);

    // A login does not read every device's session, nor try again and again.
    let calls = app.store.take_calls();
    let keys: usize =
        calls.iter().filter_map(|call| call.strip_prefix("load ")?.parse::<usize>().ok()).sum();
    assert!(keys / 30 < 400, "{} keys for each login", keys / 30);
    assert_eq!(devices(&app, "ada").await, 200);
}

#[tokio::test]
async fn thousands_of_flashed_keys_can_be_flashed_again() {
    let (browser, keys) = (App::new(&[]).await.browser(), || (0..4000).map(|n| format!("key{n}")));
    for round in 0..2 {
        let flash = async |session: &Session| keys().try_for_each(|key| session.flash(&key, round));
        browser.page("/").run(flash).await;
    }
    for expected in [4000, 0] {
        let count =
            async |it: &Session| Ok(keys().filter(|key| it.get(key).unwrap() == Some(1)).count());
        assert_eq!(browser.page("/").run(count).await, expected);
    }
}
