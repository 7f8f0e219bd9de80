//! `doctor`, on the sites of `SESSIONARY_SITES`.

use sessionary_testkit::{Backend, Server, free_port, is_listening};

use crate::{
    demo::{Demo, Secure},
    support::App,
};

#[test]
fn sites_that_share_a_key_and_a_store_pass() {
    let demo = Demo::start(&App::on(Backend::Sqlite.start()));
    let ran = demo.app.with("SESSIONARY_SITES", &demo.sites()).run(&["doctor"]).succeeds();
    ran.prints("has a heartbeat")
        .prints(&format!("{} has the hub's store and key", demo.url("blog", "")));
}

#[test]
fn a_site_with_another_key_store_or_list_is_named() {
    let app = App::on(Backend::Sqlite.start());
    let ports = [(); 5].map(|()| free_port());
    let names = ["hub", "key", "store", "list", "down"];
    let sites: Vec<_> = names
        .iter()
        .zip(ports)
        .map(|(name, port)| format!("http://{name}.localhost:{port}"))
        .collect();
    let app = app.with("SESSIONARY_SITES", &sites.join(","));
    let site = app.with("SESSIONARY_SERVES_HUB", "false");
    let apps = [
        app.clone(),
        site.with("APP_KEY", &"k".repeat(32)),
        site.with("DB_DATABASE", "other.sqlite"),
        site.with("SESSIONARY_SITES", &sites[0]),
    ];
    let serve = |(app, port): (App, u16)| {
        let launch = move |_: &_, _| app.command(&["demo", "--port", &port.to_string()]);
        Server::start(launch, move |_| is_listening(port))
    };
    let _servers: Vec<_> = apps.into_iter().zip(ports).map(serve).collect();

    let findings = [
        "answers Sessionary's routes",
        "sends the hub messages that it cannot read",
        "does not send browsers to the hub",
        "answers 404",
        "cannot be reached",
    ];
    let mut ran = app.run(&["doctor"]).fails().remarks("found 4 problems");
    for (site, finding) in sites.iter().zip(findings) {
        ran = ran.prints(&format!("{site} {finding}"));
    }
    app.run(&["doctor", "--no-requests"]).succeeds();
}

#[test]
fn a_certificate_must_be_trusted() {
    let secure = Secure::start(&App::on(Backend::Sqlite.start()), &["localhost"]);
    let app = &secure.demo.app;
    app.run(&["doctor"]).fails().prints("certificate");
    let certificate = secure.nginx.dir().join("cert.pem");
    app.with("SSL_CERT_FILE", certificate.to_str().unwrap()).run(&["doctor"]).succeeds();
}

#[test]
fn no_command_passes_for_the_hub() {
    let app = App::on(Backend::Sqlite.start())
        .with("SESSIONARY_SITES", "http://account.localhost,http://shop.localhost")
        .with("SESSIONARY_SERVES_HUB", "true");
    let id = "a".repeat(40);
    for arguments in [
        &["migrate"][..],
        &["inspect", "--id", &id],
        &["sessions", "--user", "1"],
        &["revoke", "--user", "1"],
        &["gc"],
    ] {
        app.run(arguments).succeeds();
    }
    app.run(&["doctor", "--no-requests"]).fails().prints("has no heartbeat");
}

#[test]
fn cookie_settings_that_a_site_cannot_use_are_named() {
    let app =
        App::on(Backend::Memory.start()).with("SESSIONARY_SITES", "https://a.test,http://b.test");
    let doctor = |name, value| app.with(name, value).run(&["doctor", "--no-requests"]).fails();
    doctor("SESSION_DOMAIN", ".a.test")
        .prints("cookie from http://b.test that has SESSION_DOMAIN")
        .remarks("1 problem");
    doctor("SESSION_SECURE_COOKIE", "true")
        .prints("Secure cookie from http://b.test")
        .remarks("1 problem");
}
