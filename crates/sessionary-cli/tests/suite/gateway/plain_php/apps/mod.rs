//! Debian's phpMyAdmin, Adminer and DokuWiki under php-fpm, with the guide's one line, in Chromium.

mod servers;

use std::fs;

use serde_json::json;
use sessionary_testkit::{Backend, Running, Server, browser::Browser, http::Client};

use self::servers::{WIKI_PASSWORD, fpm, nginx};
use crate::gateway::{COOKIE, Gateway};

const HOST: &str = "apps.localhost";

/// The three apps on one host, and what they need.
struct Apps {
    gateway: Gateway,
    database: Running,
    fpm: Server,
    nginx: Server,
}

impl Apps {
    fn start() -> Self {
        // JSON is the harder case: by itself, it holds neither objects nor binary strings.
        let gateway = Gateway::start(&[("SESSION_SERIALIZATION", "json")]);
        let database = Backend::Mysql.start();
        let fpm = fpm(&gateway, &database);
        Self { nginx: nginx(&fpm), gateway, database, fpm }
    }

    fn url(&self, path: &str) -> String {
        format!("http://{HOST}:{}{path}", self.nginx.port())
    }

    fn log_in_to_phpmyadmin(&self, browser: &Browser) {
        // It offers the name that was last used.
        browser.visit(&self.url("/phpmyadmin/")).run("input_username.value = ''", &[]);
        browser.fill("#input_username", self.database.var("DB_USERNAME"));
        browser.fill("#input_password", self.database.var("DB_PASSWORD")).press("#input_go");
    }

    fn log_in_to_adminer(&self, browser: &Browser) {
        browser.visit(&self.url("/adminer/"));
        let server = format!("127.0.0.1:{}", self.database.var("DB_PORT"));
        browser.fill("[name='auth[server]']", &server);
        browser.fill("[name='auth[username]']", self.database.var("DB_USERNAME"));
        browser.fill("[name='auth[password]']", self.database.var("DB_PASSWORD"));
        browser.press("[value=Login]");
    }

    fn log_in_to_dokuwiki(&self, browser: &Browser) {
        browser.visit(&self.url("/dokuwiki/doku.php?do=login"));
        browser.fill("[name=u]", "ada").fill("[name=p]", WIKI_PASSWORD).press("#dw__login button");
    }

    /// Whether phpMyAdmin, Adminer and DokuWiki each show a way to log out.
    fn logins(&self, browser: &Browser) -> [bool; 3] {
        let (port, user) = (self.database.var("DB_PORT"), self.database.var("DB_USERNAME"));
        let adminer = format!("/adminer/?server=127.0.0.1:{port}&username={user}");
        [("/phpmyadmin/", "a.logout"), (&adminer, "#logout"), ("/dokuwiki/doku.php", ".logout a")]
            .map(|(path, way_out)| !browser.visit(&self.url(path)).texts(way_out).is_empty())
    }
}

#[test]
fn phpmyadmin_adminer_and_dokuwiki_log_in_work_and_log_out_on_one_session() {
    let (apps, browser) = (Apps::start(), Browser::chromium());
    let (port, user) = (apps.database.var("DB_PORT"), apps.database.var("DB_USERNAME"));
    let database = apps.database.var("DB_DATABASE");
    let adminer =
        apps.url(&format!("/adminer/?server=127.0.0.1:{port}&username={user}&db={database}"));

    // The wiki's form is opened before the other logins, and its token is made of its session's id.
    apps.log_in_to_dokuwiki(&browser);
    browser
        .visit(&apps.url("/dokuwiki/doku.php?id=menu&do=edit"))
        .fill("#wiki__text", "Tea at four");
    browser.in_another_tab(|tab| {
        apps.log_in_to_adminer(tab);
        tab.visit(&format!("{adminer}&sql=CREATE TABLE teas AS SELECT 'Assam' AS name"));
        assert!(tab.press("[value=Execute]").text(".message").starts_with("Query executed OK"));

        apps.log_in_to_phpmyadmin(tab);
        tab.wait_until("document.querySelector('#pma_navigation_tree_content li.database')");
        tab.visit(&apps.url(&format!("/phpmyadmin/index.php?route=/database/sql&db={database}")));
        tab.wait_until("document.querySelector('#sqlqueryform .CodeMirror')");
        tab.run("codeMirrorEditor.setValue('SELECT name FROM teas')", &[]);
        tab.click("#button_submit_query").wait_until("document.querySelector('td.data')");
        assert_eq!(tab.text("td.data"), "Assam");
    });
    assert_eq!(browser.press("#edbtn__save").text(".page p"), "Tea at four");

    // Each logout leaves the other apps alone.
    assert_eq!(apps.logins(&browser), [true, true, true]);
    browser.press(".logout a");
    assert_eq!(apps.logins(&browser), [true, true, false]);
    browser.visit(&apps.url("/phpmyadmin/")).press("a.logout");
    assert_eq!(apps.logins(&browser), [false, true, false]);
    browser.visit(&adminer).press("#logout");
    assert_eq!(apps.logins(&browser), [false, false, false]);

    // A logout of the shared session, by any app, ends them too.
    apps.log_in_to_phpmyadmin(&browser);
    apps.log_in_to_adminer(&browser);
    assert_eq!(apps.logins(&browser), [true, true, false]);
    let (cookies, elsewhere) = (browser.cookies(), Client::new());
    let shared = cookies.iter().find(|(name, _)| name == COOKIE).expect("the shared cookie");
    elsewhere.set_cookie(HOST, COOKIE, &shared.1);
    apps.gateway.run_on(&elsewhere, HOST, json!([["invalidate"]]));
    browser.visit(&adminer);
    assert!(browser.texts("#logout").is_empty());
    assert!(browser.visit(&apps.url("/phpmyadmin/")).texts("a.logout").is_empty());

    assert_eq!(fs::read_dir(apps.fpm.dir().join("files")).unwrap().count(), 0);
    let log = fs::read_to_string(apps.fpm.dir().join("php.log")).unwrap_or_default();
    assert!(!log.contains("Sessionary (") && !log.contains("session_"), "{log}");
}
