//! The demo as a script sees it.

use std::{
    fs,
    io::{BufRead, BufReader},
    net::TcpListener,
    os::unix::fs::MetadataExt,
    process::Stdio,
    thread,
};

use serde_json::json;
use sessionary_testkit::{Backend, http::Client, output, program, redis};

use super::{Demo, SITES};
use crate::support::App;

#[test]
fn it_prints_three_links_that_work_and_stops_cleanly_on_a_signal() {
    for signal in ["-TERM", "-INT"] {
        let app = App::bare();
        let mut command = app.command(&["demo", "--port", "0"]);
        let mut process = command.stdout(Stdio::piped()).spawn().unwrap();
        let lines = BufReader::new(process.stdout.take().unwrap()).lines();
        let links = lines.map(Result::unwrap).filter(|line| line.contains("http://"));
        let get = |link: String| Client::new().get(link.trim()).try_send().ok();
        let pages: Vec<_> = links.take(3).filter_map(get).collect();
        output(program("kill", "procps").args([signal, &process.id().to_string()]));

        assert_eq!(process.wait().unwrap().code(), Some(0));
        assert_eq!(pages.len(), 3);
        for (page, site) in pages.iter().zip(SITES) {
            assert!(page.body.contains(&format!(r#"id="site">{site}.localhost<"#)));
            assert!(page.body.contains("This is a demo"));
        }
    }
}

#[test]
fn the_curl_commands_in_the_manual_work() {
    let demo = Demo::start(&App::bare());
    let manual = include_str!("../../../../../docs/commands.md");
    let script =
        manual.split("```").find(|block| block.starts_with("sh\n") && block.contains("curl"));
    let script = script.unwrap()[3..].replace("3000", &demo.server.port().to_string());
    let mut shell = program("sh", "dash");
    shell.current_dir(demo.app.dir()).env("no_proxy", "*");
    assert_eq!(output(shell.args(["-ec", &script])), r#"{"user":"ada","cart":["tea"]}"#);
}

#[test]
fn a_post_needs_the_token_unless_it_is_from_the_same_origin() {
    let (demo, client) = (Demo::start(&App::bare()), Client::new());
    let page = client.visit(&demo.url("shop", "/")).body;
    let token = &page.split(r#"name="_token" value=""#).nth(1).unwrap()[..40];
    let post = |form: &[_]| client.post(&demo.url("shop", "/cart")).form(form);

    assert_eq!(post(&[("item", "bare")]).send().status, 419);
    let forged = post(&[("item", "forged")]).header("sec-fetch-site", "cross-site");
    assert_eq!(forged.send().status, 419);
    assert_eq!(post(&[("item", "tea"), ("_token", token)]).send().status, 303);
    assert_eq!(demo.state(&client, "blog"), json!({"user": null, "cart": ["tea"]}));
}

#[test]
fn state_starts_no_session_for_a_script() {
    let demo = Demo::start(&App::bare());
    let answer = Client::new().get(&demo.url("shop", "/state")).send();
    assert_eq!(answer.json(), json!({"user": null, "cart": []}));
    assert_eq!(answer.header("set-cookie"), None);
}

#[test]
fn parallel_posts_all_reach_the_cart() {
    let (demo, client) = (Demo::start(&App::bare()), Client::new());
    client.visit(&demo.url("shop", "/"));
    thread::scope(|scope| {
        for _ in 0..20 {
            scope.spawn(|| demo.post(&client, "shop", "/cart", &[("item", "tea")]));
        }
    });
    assert_eq!(demo.state(&client, "blog")["cart"], json!(vec!["tea"; 20]));
}

#[test]
fn what_people_type_stays_text() {
    const MARKUP: &str = "<script>alert(\"é\")</script>";
    let demo = Demo::start(&App::bare());
    let client = demo.sign_in(MARKUP);
    let page = demo.post(&client, "account", "/cart", &[("item", MARKUP)]);
    assert!(page.body.contains("&#60;script&#62;") && !page.body.contains("<script>"));
    assert_eq!(demo.state(&client, "shop"), json!({"user": MARKUP, "cart": [MARKUP]}));
}

#[test]
fn a_blank_field_gets_a_message_once() {
    let (demo, client) = (Demo::start(&App::bare()), Client::new());
    for (path, field, message) in
        [("/cart", "item", "Say what to add."), ("/login", "user", "Choose a name")]
    {
        let page = demo.post(&client, "shop", path, &[(field, " ")]);
        assert!(page.body.contains(&format!(r#"role="alert">{message}"#)), "{}", page.body);
        assert!(!client.visit(&page.url).body.contains(message));
    }
    assert_eq!(demo.state(&client, "shop"), json!({"user": null, "cart": []}));
}

#[test]
fn a_guest_who_asks_for_devices_signs_in_and_comes_back() {
    let (demo, client) = (Demo::start(&App::bare()), Client::new());
    assert_eq!(client.visit(&demo.url("blog", "/devices")).url, demo.url("blog", "/login"));
    let page = demo.post(&client, "blog", "/login", &[("user", "ada")]);
    assert_eq!(page.url, demo.url("blog", "/devices"));
}

#[test]
fn it_keeps_a_private_key_and_its_sessions_in_a_folder_that_git_ignores() {
    let mut demo = Demo::start(&App::bare());
    let client = demo.sign_in("ada");
    demo.server.restart();
    assert_eq!(demo.user(&client), "ada");

    let folder = demo.app.dir().join(".sessionary-demo");
    assert_eq!(folder.join("key").metadata().unwrap().mode() & 0o077, 0);
    assert_eq!(fs::read_to_string(folder.join(".gitignore")).unwrap(), "*\n");
    assert!(folder.join("sessions.sqlite").is_file());
}

#[test]
fn it_uses_the_settings_in_env_and_then_keeps_no_files() {
    let store = Backend::Redis.start();
    let (port, prefix) =
        (store.var("REDIS_PORT").parse().unwrap(), store.var("REDIS_PREFIX").to_owned());
    let app = App::on(store);
    fs::write(app.dir().join(".env"), "SESSION_COOKIE=mine\n").unwrap();
    let client = Demo::start(&app).sign_in("ada");

    let cookie = client.cookie("account.localhost", "mine").unwrap();
    let session = app.run(&["inspect", &cookie, "--json"]).json();
    let key = format!("{prefix}laravel-cache-{}", session["id"].as_str().unwrap());
    assert_eq!(redis::cli(port, &["exists", &key]), "1");
    assert!(!app.dir().join(".sessionary-demo").exists());
}

#[test]
fn a_busy_port_or_a_bad_setting_is_named() {
    let busy = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = busy.local_addr().unwrap().port().to_string();
    let app = App::bare();
    app.run(&["demo", "--port", &port])
        .fails()
        .remarks(&format!("cannot listen on 127.0.0.1:{port}"));
    for (name, value) in
        [("SESSION_LIFETIME", "long"), ("APP_KEY", "short"), ("SESSION_DRIVER", "cookie")]
    {
        app.with(name, value).run(&["demo", "--port", "0"]).fails().remarks(name);
    }
}

#[test]
fn a_user_can_revoke_the_others_and_never_a_strangers_device() {
    let demo = Demo::start(&App::bare());
    let [laptop, phone, stranger] = ["ada", "ada", "bob"].map(|user| demo.sign_in(user));
    let devices = demo.app.run(&["sessions", "--user", "bob", "--json"]).json();
    let path = format!("/devices/{}/revoke", devices[0]["handle"].as_str().unwrap());
    assert!(demo.post(&laptop, "account", &path, &[]).body.contains("had already left"));

    demo.post(&laptop, "account", "/devices/revoke-others", &[]);
    let users = [laptop, phone, stranger].map(|client| demo.user(&client));
    assert_eq!(users, [json!("ada"), json!(null), json!("bob")]);
}

#[test]
fn an_emptied_cart_is_empty_on_every_site() {
    let (demo, client) = (Demo::start(&App::bare()), Client::new());
    demo.post(&client, "shop", "/cart", &[("item", "tea")]);
    assert_eq!(demo.state(&client, "blog")["cart"], json!(["tea"]));
    demo.post(&client, "blog", "/cart/empty", &[]);
    assert_eq!(demo.state(&client, "shop")["cart"], json!([]));
}
