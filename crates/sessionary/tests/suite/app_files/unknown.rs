//! What only PHP can work out is named, and never guessed.

use sessionary::{Config, Sessions, config::Env, store};

use super::{App, VERSIONS};

#[track_caller]
fn refusal(app: &App) -> String {
    app.load().unwrap_err().to_string()
}

#[test]
fn the_error_has_the_file_the_line_and_a_variable_that_cures_it() {
    let app = App::with_session("'encrypt' => false,\n'lifetime' => Settings::minutes('s3cret'),");
    assert_eq!(
        refusal(&app),
        "config/session.php, line 4: only PHP can run Settings::minutes(), so session.lifetime is \
         unknown; set SESSIONARY_SESSION_LIFETIME"
    );
    let app = app.env("SESSIONARY_SESSION_LIFETIME=600");
    assert_eq!((&*app.setting("SESSION_LIFETIME").value, &*app.warnings()), ("600", ""));
}

#[test]
fn the_lifetime_is_not_taken_from_a_variable_that_may_mean_something_else() {
    let unread = || App::with_session("'lifetime' => setting('lifetime'),");
    assert!(refusal(&unread().env("SESSION_LIFETIME=120")).contains("session.lifetime is unknown"));
    assert_eq!(unread().env("SESSION_LIFETIME=600").setting("SESSION_LIFETIME").value, "600");

    let read = App::with_session("'lifetime' => hours(env('SESSION_LIFETIME')),");
    assert!(refusal(&read.env("SESSION_LIFETIME=48")).contains("only PHP can run hours()"));
}

#[test]
fn code_that_is_not_followed_spoils_all_that_it_may_have_changed() {
    for code in [
        "if (App::isLocal()) { $c['lifetime'] = 5; }",
        "if (App::isLocal()) { return ['lifetime' => 5]; }",
        "App::isLocal() && $c['lifetime'] = 5;",
        "$c = array_merge($c, overrides());",
        "$c = [...$c, ...overrides()];",
        "$c[key_name()] = 5;",
        "data_set($c, 'lifetime', 5);",
        "Arr::set($c, key_name(), 5);",
        "$ok = adjust($c);",
        "$d = &$c; $d['lifetime'] = 5;",
        "$all = collect([5])->each(function ($n) use (&$c) { $c['lifetime'] = $n; });",
        "while (more()) { $c['lifetime']++; }",
        "try { return load(); } catch (Exception $e) {}",
        "foreach (files() as $file) { $c = require $file; }",
        "extract(overrides());",
        "include 'local.php';",
        "$c['lifetime'] = $_SERVER['HTTP_X_MINUTES'] ?? 60;",
        "$c['lifetime'] = config('tenancy.minutes', 60);",
        "putenv('MINUTES=5'); $c['lifetime'] = env('MINUTES', 60);",
        "$c['lifetime'] = 60 / 0;",
    ] {
        let file = format!("$c = ['lifetime' => 60];\n{code}\nreturn $c;");
        let app = App::new(VERSIONS[0]).config("session", &file);
        let error = app.load().map(|config| config.lifetime).expect_err(code).to_string();
        assert!(error.starts_with("config/session.php, line 3: "), "{code}: {error}");
        assert!(error.contains("SESSIONARY_SESSION_LIFETIME"), "{code}: {error}");
    }
}

#[test]
fn a_file_that_cannot_be_read_is_never_passed_over() {
    let utf16: Vec<_> =
        "\u{feff}<?php return [];".encode_utf16().flat_map(u16::to_le_bytes).collect();
    for (file, bytes, expected) in [
        (
            "config/session.php",
            &b"<?php return [\n'a' => 1\n'b' => 2];"[..],
            ", line 3: the file cannot be parsed",
        ),
        ("config/session.php", b"return ['lifetime' => 5];", ": it returns no array"),
        ("config/session.php", &utf16, ": the file is UTF-16"),
        (
            "bootstrap/cache/config.php",
            b"<?php return array (\n'app' => ",
            ", line 2: the file cannot be parsed",
        ),
        (
            "bootstrap/app.php",
            b"<?php\n$app->useConfigPath('etc');",
            ", line 2: useConfigPath() moves",
        ),
    ] {
        let error = refusal(&App::new(VERSIONS[0]).file(file, bytes));
        assert!(error.starts_with(&format!("{file}{expected}")), "{error}");
    }
}

#[test]
fn an_app_that_keeps_its_files_elsewhere_is_asked_where() {
    for app in [
        App::new(VERSIONS[1]),
        App::new(VERSIONS[0]).file("bootstrap/app.php", "<?php return new Wiki\\Application();"),
    ] {
        let app = app.file("app/Config/session.php", "<?php return ['lifetime' => 45];");
        assert!(refusal(&app).contains("SESSIONARY_CONFIG_PATH"));
        let app = app.env("SESSIONARY_CONFIG_PATH=app/Config");
        assert_eq!(app.setting("SESSION_LIFETIME").value, "45");
    }
}

#[test]
fn what_sessions_can_do_without_gets_a_warning() {
    let app = App::with_session("'domain' => request()->getHost(),\n'other' => anything(),");
    assert_eq!(app.load().unwrap().cookie.domain, None);
    assert_eq!(
        app.warnings(),
        "config/session.php, line 3: only PHP can run request(), so session.domain is unknown; the \
         default stands in for it, unless you set SESSIONARY_SESSION_DOMAIN"
    );
}

#[test]
fn a_name_that_may_differ_from_laravels_gets_a_warning() {
    let named = |name| App::new(VERSIONS[0]).env(&format!("APP_NAME={name}\nCACHE_STORE=array"));
    let slugged = "return ['cookie' => env('SESSION_COOKIE', Str::slug(env('APP_NAME')))];";
    assert!(
        named("متجر").config("session", slugged).warnings().contains("SESSION_COOKIE to the app's")
    );
    assert!(
        !named("متجر\nSESSION_COOKIE=shop")
            .config("session", slugged)
            .warnings()
            .contains("COOKIE")
    );
    assert_eq!(named("Café").config("session", slugged).warnings(), "");

    let without_files = named("Shop");
    std::fs::remove_file(without_files.dir().join("artisan")).unwrap();
    assert!(without_files.warnings().contains("config/ is not here"));
    assert_eq!(without_files.setting("SESSION_COOKIE").value, "shop-session");
}

#[tokio::test]
async fn a_stores_unknown_setting_stops_only_that_store() {
    let connections =
        "return ['connections' => [\n'own' => ['driver' => 'sqlite', 'database' => tenant()]]];";
    let app = App::with_session("'connection' => 'own',").config("database", connections);
    // This is the default connection's, so it does not stand in.
    let app = app.env("DB_DATABASE=main.sqlite");
    let error = store::open(&app.load().unwrap()).await.unwrap_err().to_string();
    assert!(error.starts_with("config/database.php, line 3: only PHP can run tenant()"), "{error}");
    assert!(error.ends_with("set SESSIONARY_DB_DATABASE"), "{error}");

    let env = Env::load(app.dir()).unwrap().with("SESSION_DRIVER", "memory");
    Sessions::builder(Config::read(&env).unwrap()).build().await.unwrap();
}

#[test]
fn a_value_that_cannot_work_is_traced_to_its_line() {
    let error = App::with_session("'path' => 'shop',").load().unwrap().check().unwrap_err();
    assert!(
        error.to_string().ends_with("its value is from config/session.php, line 3 (session.path)")
    );
}
