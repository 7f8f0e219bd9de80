//! The example in `examples/four-domains`, in a real browser.

use std::{path::Path, process::Command};

use sessionary_testkit::{Server, browser::Browser, free_port, is_listening, output, program};

use super::shipped;

/// The folder of the binaries. `cargo test` with a filter builds no examples, so this may have to.
fn built() -> &'static Path {
    let bin = Path::new(env!("CARGO_BIN_EXE_sessionary")).parent().unwrap();
    let blog = bin.join("examples/four-domains-blog");
    let sources =
        ["crates/sessionary/src", "crates/sessionary-wire/src", "examples/four-domains/blog.rs"];
    let mut newer = program("find", "findutils");
    newer.args(sources.map(shipped)).arg("-newer").arg(&blog);
    if !blog.exists() || !output(&mut newer).is_empty() {
        let mut cargo = Command::new(env!("CARGO"));
        cargo.args(["build", "-p", "sessionary-cli", "--example", "four-domains-blog"]);
        output(cargo.args(bin.ends_with("release").then_some("--release")));
    }
    bin
}

#[test]
fn a_login_on_any_site_is_seen_on_all_and_so_is_a_logout() {
    let bin = built();
    let launch = move |dir: &Path, port: u16| {
        let mut start = Command::new(shipped("examples/four-domains/start"));
        start.envs([("BIN", bin), ("TMPDIR", dir), ("COMPOSER_HOME", dir)]);
        start.envs(
            ["GATEWAY_PORT", "BLOG_PORT", "REDIS_PORT"].map(|name| (name, free_port().to_string())),
        );
        start.env("PORT", port.to_string());
        start.envs([("SESSIONARY_STORE_TIMEOUT", "20"), ("SESSIONARY_LOG", "debug")]);
        start
    };
    let example = Server::start(launch, is_listening);
    let sites = ["shop", "account", "legacy", "blog"]
        .map(|site| format!("http://{site}.localhost:{}/", example.port()));

    // Third-party cookies are blocked in it.
    let browser = Browser::chromium();
    for (number, site) in sites.iter().enumerate() {
        let name = format!("<Ada> {number}");
        browser.visit(site).fill("[name=user]", &name).press("button");
        let first: usize = browser.text("#visits").parse().unwrap();
        for (pages, other) in (1..).zip(&sites) {
            assert_eq!(browser.visit(other).text("#user"), name, "{other}\n{}", example.log());
            assert_eq!(browser.text("#visits"), (first + pages).to_string());
            assert_eq!(browser.url(), *other);
        }

        browser.visit(&sites[(number + 1) % 4]).press("button");
        for other in &sites {
            assert_eq!(browser.visit(other).text("#user"), "a guest", "{other}");
        }
    }
}
