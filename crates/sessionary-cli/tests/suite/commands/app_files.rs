//! The commands beside a Laravel app whose `config/*.php` differs from its `.env`.

use std::{
    fs::{self, File},
    time::{Duration, SystemTime},
};

use serde_json::json;
use sessionary_testkit::{Backend, Laravel, http::Client, output, program};

use super::{Php, header_of};
use crate::{
    demo::Demo,
    support::{App, Ran, run_with, sessionary},
};

/// Installs the stock app with `app`'s variables in its `.env`, and changes its session's settings.
fn install(app: &App, entries: &str) {
    Laravel::install(app.dir(), app.variables());
    let path = app.dir().join("config/session.php");
    let stock = fs::read_to_string(&path).unwrap();
    fs::write(path, stock.replace("\n];", &format!("\n{entries}\n];"))).unwrap();
}

/// Runs a command that knows only the folder, and `variables`.
fn run(app: &App, variables: &[(&str, &str)], arguments: &[&str]) -> Ran {
    run_with(sessionary(app.dir()).envs(variables.iter().copied()).args(arguments), "")
}

/// Signs somebody in, and makes it look as if that was `hours` ago.
fn idle_user(app: &App, php: &Php, hours: u64) -> Client {
    let client = php.sign_in("7");
    for file in fs::read_dir(app.dir().join("storage/framework/sessions")).unwrap() {
        let then = SystemTime::now() - Duration::from_secs(hours * 3600);
        File::open(file.unwrap().path()).unwrap().set_modified(then).unwrap();
    }
    client
}

fn stock_env(backend: Backend) -> App {
    App::on(backend.start()).with("SESSION_LIFETIME", "120")
}

#[test]
fn gc_keeps_what_the_apps_own_lifetime_keeps() {
    let app = stock_env(Backend::File);
    install(&app, "'lifetime' => 3 * 24 * 60, 'cookie' => 'shop',");
    let php = Php(Laravel::serve(app.dir()));
    let client = idle_user(&app, &php, 48);
    assert_eq!(run(&app, &[], &["gc", "--json"]).json(), json!({"deleted": 0}));
    // As when a container is given the same `.env` for its environment.
    assert_eq!(app.run(&["gc", "--json"]).json(), json!({"deleted": 0}));
    run(&app, &[], &["doctor", &header_of(&client)])
        .succeeds()
        .prints("config/session.php, line 23 (session.lifetime)")
        .prints("SESSION_LIFETIME=4320 ")
        .prints("SESSION_LIFETIME in .env has no effect")
        .prints("a live session of user 7");
    assert_eq!(php.state(&client)["user"], 7);

    let client = idle_user(&app, &php, 73);
    assert_ne!(run(&app, &[], &["gc", "--json"]).json(), json!({"deleted": 0}));
    assert!(php.state(&client)["user"].is_null());
}

#[test]
fn nothing_is_swept_or_served_on_a_lifetime_that_is_unknown() {
    let app = stock_env(Backend::File);
    install(&app, "'lifetime' => Carbon\\CarbonInterval::days(3)->totalMinutes,");
    let php = Php(Laravel::serve(app.dir()));
    let client = idle_user(&app, &php, 48);
    for command in [&["gc"][..], &["doctor"], &["serve", "--listen", "127.0.0.1:0"]] {
        run(&app, &[], command)
            .fails()
            .remarks("config/session.php, line 23")
            .remarks("set SESSIONARY_SESSION_LIFETIME");
    }
    let given = [("SESSIONARY_SESSION_LIFETIME", "4320")];
    assert_eq!(run(&app, &given, &["gc", "--json"]).json(), json!({"deleted": 0}));
    assert_eq!(php.state(&client)["user"], 7);
}

#[test]
fn the_layer_gives_the_cookie_and_the_store_the_apps_lifetime() {
    let store = Backend::Redis.start();
    let (port, prefix) = (store.var("REDIS_PORT").to_owned(), store.var("REDIS_PREFIX").to_owned());
    let app = App::on(store);
    install(&app, "'lifetime' => 3 * 24 * 60, 'cookie' => 'shop',");
    let client = Demo::start(&app).sign_in("7");
    let cookie = format!("shop={}", client.cookie("account.localhost", "shop").unwrap());
    let id = run(&app, &[], &["inspect", &cookie, "--json"]).json()["id"].take();

    let redis = |arguments: &[&str]| {
        output(program("redis-cli", "redis-server").args(["-p", &port]).args(arguments))
    };
    let keys = redis(&["keys", &format!("{prefix}*{}", id.as_str().unwrap())]);
    let seconds: u64 = redis(&["ttl", keys.trim()]).trim().parse().unwrap();
    assert_eq!(seconds.div_ceil(3600), 72);
}

#[test]
fn the_process_environment_wins_unless_the_app_computes_with_it() {
    let app = App::on(Backend::File.start());
    install(&app, "'lifetime' => env('SESSION_LIFETIME', 2) * 60, 'cookie' => 'shop',");
    let variables = [("SESSION_LIFETIME", "3"), ("SESSION_COOKIE", "other")];
    run(&app, &variables, &["doctor"])
        .prints("SESSION_LIFETIME=180 ")
        .prints("(session.lifetime), with SESSION_LIFETIME in the environment")
        .prints("SESSION_COOKIE=other ")
        .prints("SESSION_COOKIE in the environment wins, but Laravel may use another value");

    // A container's variables are there both when the cache is made and when it is read.
    let cache = "<?php return ['session' => ['lifetime' => 180, 'cookie' => 'shop']];";
    fs::write(app.dir().join("bootstrap/cache/config.php"), cache).unwrap();
    run(&app, &variables, &["doctor"])
        .prints("SESSION_LIFETIME=180 ")
        .prints("SESSION_COOKIE=other ");
}

#[test]
fn the_default_connections_variables_leave_a_named_one_alone() {
    let app = App::on(Backend::Sqlite.start());
    install(&app, "'connection' => 'own',");
    let own =
        "'own' => ['driver' => 'sqlite', 'database' => base_path('own.db'), 'prefix' => 'my_']";
    fs::write(
        app.dir().join("config/database.php"),
        format!("<?php return ['default' => 'main', 'connections' => [{own}]];"),
    )
    .unwrap();
    let variables = [("DB_DATABASE", "main.db")];
    run(&app, &variables, &["migrate"]).succeeds().prints("own.db");

    let client = Php(Laravel::serve(app.dir())).sign_in("7");
    let ran = run(&app, &variables, &["doctor", &header_of(&client)]).succeeds();
    let ran = ran.prints("SESSION_TABLE=my_sessions ").prints("a live session of user 7");
    assert!(!ran.stdout.contains(&Laravel::KEY[7..]));
}

#[test]
fn doctor_prescribes_a_variable_that_the_apps_files_cannot_hide() {
    let app = App::on(Backend::File.start());
    install(&app, "'cookie' => 'set_by_a_provider',");
    let cookie = header_of(&Php(Laravel::serve(app.dir())).sign_in("7"));
    install(&app, "'cookie' => 'shop',");
    run(&app, &[], &["doctor", &cookie])
        .fails()
        .prints("set SESSIONARY_SESSION_COOKIE=set_by_a_provider");
    run(&app, &[("SESSIONARY_SESSION_COOKIE", "set_by_a_provider")], &["doctor", &cookie])
        .succeeds();
}
