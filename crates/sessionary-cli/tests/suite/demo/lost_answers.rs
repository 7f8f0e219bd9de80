//! A double click on Sign in, in Chromium: the first login is made, but its answer never arrives.

use std::{
    io::{self, Read, Write},
    net::{Ipv4Addr, Shutdown, TcpListener, TcpStream},
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    thread,
};

use sessionary_testkit::browser::Browser;

use super::{
    Demo, SITES,
    browsers::{add, assert_all_show},
};
use crate::support::App;

/// Stands before the demo, and swallows the answer to the first login. It holds a request for
/// `/lost` until it has done so, which tells the page when to click again.
#[derive(Default)]
struct Relay {
    has_seen_login: AtomicBool,
    lost: OnceLock<()>,
}

impl Relay {
    fn start(listener: TcpListener, demo: u16) {
        let relay = Arc::new(Self::default());
        thread::spawn(move || {
            for browser in listener.incoming().flatten() {
                let relay = relay.clone();
                thread::spawn(move || {
                    relay.join(&browser, &TcpStream::connect((Ipv4Addr::LOCALHOST, demo))?);
                    io::Result::Ok(())
                });
            }
        });
    }

    fn join(&self, browser: &TcpStream, demo: &TcpStream) {
        let is_doomed = AtomicBool::new(false);
        let upstream = |request: &[u8]| {
            if request.starts_with(b"POST /login ") && !self.has_seen_login.swap(true, SeqCst) {
                is_doomed.store(true, SeqCst);
            } else if request.starts_with(b"GET /lost ") {
                self.lost.wait();
            }
            true
        };
        let downstream = |_: &[u8]| {
            let is_lost = is_doomed.load(SeqCst);
            if is_lost {
                self.lost.get_or_init(|| ());
            }
            !is_lost
        };
        thread::scope(|scope| {
            scope.spawn(|| pump(browser, demo, upstream));
            pump(demo, browser, downstream);
        });
    }
}

/// Copies the pieces that `passes` accepts, until either end hangs up.
fn pump(mut from: &TcpStream, mut to: &TcpStream, passes: impl Fn(&[u8]) -> bool) {
    let mut buffer = [0; 16_384];
    while let Ok(length @ 1..) = from.read(&mut buffer) {
        let piece = &buffer[..length];
        if passes(piece) && to.write_all(piece).is_err() {
            break;
        }
    }
    let _ = to.shutdown(Shutdown::Write);
}

fn assert_a_double_click_signs_in_once(app: &App, remember: bool) {
    let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
    let port = listener.local_addr().unwrap().port();
    let sites = SITES.map(|site| format!("http://{site}.localhost:{port}"));
    let demo = Demo::start(&app.with("SESSIONARY_SITES", &sites.join(",")));
    Relay::start(listener, demo.server.port());

    let (browser, pages) = (Browser::chromium(), sites.map(|site| site + "/"));
    add(browser.visit(&pages[1]), "tea");
    browser.fill("#login [name=user]", "ada");
    if remember {
        browser.click("[name=remember]");
    }
    // The page clicks for itself, because WebDriver does nothing while a navigation is under way.
    let double_click = "document.documentElement.dataset.left = 1;
        const button = document.querySelector('#login button');
        fetch('/lost', {credentials: 'omit'}).then(() => button.click());
        button.click()";
    browser.run(double_click, &[]);
    browser
        .wait_until("!document.documentElement.dataset.left && document.readyState == 'complete'");

    assert_eq!(browser.texts("#user"), ["ada"], "the page says: {}", browser.text("body"));
    assert_all_show(&browser, &pages, Some("ada"), &["tea"]);
    assert_eq!(browser.press("[href='/devices']").texts("#devices li").len(), 1);
}

#[test]
fn a_double_click_on_sign_in_gives_one_device_that_has_the_cart() {
    assert_a_double_click_signs_in_once(&App::bare(), false);
}

#[test]
fn a_double_click_on_sign_in_does_not_use_up_a_limit_of_one_device() {
    let app = App::bare().with("SESSIONARY_MAX_DEVICES", "1");
    assert_a_double_click_signs_in_once(&app.with("SESSIONARY_AT_MAX_DEVICES", "refuse"), true);
}
