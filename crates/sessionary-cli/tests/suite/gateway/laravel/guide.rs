//! The walkthrough in `docs/laravel.md`, run as it is printed.

use std::{env, fs, path::Path, process::Command};

use sessionary_testkit::{
    Laravel, Server, browser::Browser, free_port, is_listening, output, tool_dir,
};
use tempfile::TempDir;

use crate::gateway::shipped;

/// Stands for `laravel new`, whose files are there already.
const NEW_APPS: &str = r#"for app in account shop; do
    cp $app/.env.example $app/.env
    composer --working-dir $app install
    php $app/artisan key:generate
    echo SESSIONARY_URL=http://$GATEWAY >> $app/.env
    echo SESSIONARY_TIMEOUT=60 >> $app/.env
    touch $app/database/database.sqlite
    php $app/artisan migrate
done"#;

/// The two apps and the gateway, after the last step.
struct Walkthrough {
    servers: Server,
    dir: TempDir,
    account: String,
    shop: String,
}

impl Walkthrough {
    fn follow() -> Self {
        let (dir, ports) = (tempfile::tempdir().unwrap(), [(); 3].map(|()| free_port()));
        let [account, shop, gateway] = ports;
        let guide = fs::read_to_string(shipped("docs/laravel.md"))
            .unwrap()
            .replace("8001", "@account")
            .replace("8002", &shop.to_string())
            .replace("@account", &account.to_string())
            .replace("sessionary serve", &format!("sessionary serve --listen 127.0.0.1:{gateway}"));
        let section = guide.split("\n## ").find(|it| it.starts_with("One login")).unwrap();
        let blocks = section.split("```").skip(1).step_by(2);
        let blocks: Vec<_> = blocks.map(|block| block.split_once('\n').unwrap().1).collect();
        let [_, package, sites, routes, start, check] = blocks[..] else {
            panic!("the guide has other steps than this test knows");
        };

        for app in ["account", "shop"].map(|app| dir.path().join(app)) {
            Laravel::install_13(&app);
            fs::write(app.join("routes/web.php"), routes).unwrap();
        }
        output(shell(dir.path(), NEW_APPS).env("GATEWAY", format!("127.0.0.1:{gateway}")));
        output(&mut shell(dir.path(), package));
        output(&mut shell(dir.path(), sites));
        let (root, start) = (dir.path().to_owned(), format!("{start}wait -n"));
        let servers = Server::start(
            move |_, _| shell(&root, &start),
            move |_| ports.into_iter().all(is_listening),
        );
        let report = output(&mut shell(dir.path(), check));
        assert!(!report.to_lowercase().contains("warn"), "{report}");

        let account = format!("http://account.localhost:{account}/");
        Self { servers, dir, account, shop: format!("http://shop.localhost:{shop}/") }
    }

    #[track_caller]
    fn assert_both_show(&self, browser: &Browser, heading: &str) {
        for site in [&self.account, &self.shop] {
            assert_eq!(browser.visit(site).text("h1"), heading, "{site}\n{}", self.servers.log());
        }
    }
}

/// With PHP 8.5 and our binary on its path, and `checkout` set as in the guide's first step.
fn shell(dir: &Path, script: &str) -> Command {
    let ours = Path::new(env!("CARGO_BIN_EXE_sessionary")).parent().unwrap().to_owned();
    let rest = env::var_os("PATH").unwrap_or_default();
    let path = [ours, tool_dir("php").join("bin")].into_iter().chain(env::split_paths(&rest));
    let mut shell = Command::new("bash");
    shell.current_dir(dir).env_clear().env("PATH", env::join_paths(path).unwrap());
    shell.env("COMPOSER_HOME", dir.join(".composer")).env("SESSIONARY_STORE_TIMEOUT", "60");
    shell.env("checkout", shipped("")).args(["-ec", script]);
    shell
}

fn sign_in(browser: &Browser, site: &str) {
    browser.visit(site).fill("[name=email]", "test@example.com");
    browser.fill("[name=password]", "password").press("button");
    assert_eq!((browser.url(), &*browser.text("h1")), (site.to_owned(), "Hello, Test User"));
}

#[test]
fn two_new_apps_get_one_login_that_is_remembered_and_survives_a_fresh_database() {
    let (apps, browser) = (Walkthrough::follow(), Browser::chromium());
    let Walkthrough { account, shop, .. } = &apps;
    sign_in(&browser, shop);
    apps.assert_both_show(&browser, "Hello, Test User");

    // The sessions expire, and remember-me brings the user back.
    let expire = r#"php -r '(new PDO("sqlite:account/database/database.sqlite"))->exec("delete from sessions");'"#;
    output(&mut shell(apps.dir.path(), expire));
    apps.assert_both_show(&browser, "Hello, Test User");

    // The hub's app is down, before its framework has even loaded.
    output(&mut shell(apps.dir.path(), "php account/artisan down --render errors::503"));
    browser.devtools("Network.clearBrowserCookies", serde_json::json!({}));
    assert!(browser.visit(account).text("body").contains("503"));
    sign_in(&browser, shop);
    output(&mut shell(apps.dir.path(), "php account/artisan up"));
    apps.assert_both_show(&browser, "Hello, Test User");

    browser.visit(account).press("button");
    apps.assert_both_show(&browser, "Sign in");

    output(&mut shell(apps.dir.path(), "php shop/artisan migrate:fresh --seed"));
    sign_in(&browser, account);
    apps.assert_both_show(&browser, "Hello, Test User");
}
