//! The guides for Rust and for other stacks, followed as they are printed. Laravel's is with the
//! tests of its package.

use std::{env, fs, net::Ipv4Addr, path::Path, process::Command};

use serde_json::{Value, json};
use sessionary::{Config, Sessions};
use sessionary_testkit::{Server, browser::Browser, free_port, is_listening, output};
use tempfile::TempDir;
use tokio::{net::TcpListener, runtime::Runtime};

use super::root;

/// The program in `docs/rust.md`, of which the test serves the router on a free port.
#[expect(dead_code, reason = "its `main` binds a fixed port")]
mod two_domains {
    include!("two_domains.rs");

    pub(super) fn router(sessions: &Sessions) -> Router {
        app(sessions)
    }
}

fn guide(name: &str) -> String {
    fs::read_to_string(root().join("docs").join(name)).unwrap()
}

fn code_blocks<const N: usize>(guide: &str) -> [&str; N] {
    let blocks = guide.split("```").skip(1).step_by(2);
    let blocks: Vec<_> = blocks.map(|block| block.split_once('\n').unwrap().1).collect();
    blocks.try_into().expect("the guide has other steps than this test knows")
}

/// As it is after a guide's first step: with our binary on its path, and `checkout` set.
fn shell(dir: &Path, script: &str) -> Command {
    let ours = Path::new(env!("CARGO_BIN_EXE_sessionary")).parent().unwrap().to_owned();
    let rest = env::var_os("PATH").unwrap_or_default();
    let path = env::join_paths([ours].into_iter().chain(env::split_paths(&rest))).unwrap();
    let mut shell = Command::new("bash");
    shell.current_dir(dir).env_clear().env("PATH", path).env("HOME", dir).env("checkout", root());
    shell.envs([("npm_config_offline", "true"), ("npm_config_update_notifier", "false")]);
    shell.env("SESSIONARY_STORE_TIMEOUT", "60").args(["-ec", script]);
    shell
}

/// The last step of both guides.
fn sign_in_and_out(account_port: u16, shop_port: u16) {
    let account = format!("http://account.localhost:{account_port}/");
    let shop = format!("http://shop.localhost:{shop_port}/");
    let browser = Browser::chromium();

    browser.visit(&shop).fill("[name=password]", "wrong").press("button");
    assert_eq!(browser.text("h1"), "Sign in");
    browser.fill("[name=password]", "secret").press("button");
    assert_eq!(browser.text("h1"), "Hello, user 1");
    assert_eq!(browser.visit(&account).text("h1"), "Hello, user 1");

    assert_eq!(browser.press("button").text("h1"), "Sign in");
    assert_eq!(browser.visit(&shop).text("h1"), "Sign in");
}

#[test]
fn the_rust_guide_ends_in_one_login_on_two_domains() {
    let (guide, dir, port) = (guide("rust.md"), TempDir::new().unwrap(), free_port());
    let [_, sites, program, _] = code_blocks(&guide);
    assert_eq!(program, include_str!("two_domains.rs"), "copy the guide's program to that file");
    output(&mut shell(dir.path(), &sites.replace("3000", &port.to_string())));

    let runtime = Runtime::new().unwrap();
    runtime.block_on(async {
        let sessions = Sessions::builder(Config::load(dir.path()).unwrap()).build().await.unwrap();
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port)).await.unwrap();
        tokio::spawn(axum::serve(listener, two_domains::router(&sessions)).into_future());
    });
    sign_in_and_out(port, port);
}

#[test]
fn the_guide_for_other_stacks_ends_in_one_login_on_two_domains() {
    // npm refuses a folder whose name begins with a dot.
    let dir = TempDir::with_prefix("two-sites-").unwrap();
    let ports @ [account, shop, gateway] = [(); 3].map(|()| free_port());
    let guide = guide("gateway.md")
        .replace("3001", "@account")
        .replace("3002", "@shop")
        .replace("7180", &gateway.to_string())
        .replace("@account", &account.to_string())
        .replace("@shop", &shop.to_string())
        .replace("sessionary serve", &format!("sessionary serve --listen 127.0.0.1:{gateway}"))
        .replace("npm install express@5 tsx", r#"ln -s "$checkout/examples/express/node_modules""#);
    let [_, sites, middleware, app, start, _flask, curl] = code_blocks(&guide);

    output(&mut shell(dir.path(), middleware));
    fs::write(dir.path().join("app.ts"), app).unwrap();
    let keep_token = "echo $SESSIONARY_API_TOKEN > token\n";
    let (folder, script) = (dir.path().to_owned(), [sites, keep_token, start].concat());
    let _servers = Server::start(
        move |_, _| {
            let mut shell = shell(&folder, &format!("{script}wait"));
            shell.env("SESSIONARY_URL", format!("http://127.0.0.1:{gateway}"));
            shell
        },
        move |_| ports.into_iter().all(is_listening),
    );
    sign_in_and_out(account, shop);

    let answer = output(&mut shell(dir.path(), &format!("SESSIONARY_API_TOKEN=$(<token)\n{curl}")));
    let answer: Value = serde_json::from_str(&answer).unwrap();
    assert_eq!((&answer["user"], &answer["results"]), (&json!(7), &json!([null, 1])));
}
