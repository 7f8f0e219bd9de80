//! A connection of laravel-mongodb's.

use super::App;

fn with_connection(entries: &str) -> App {
    let connections = format!("'connections' => ['mongodb' => ['driver' => 'mongodb', {entries}]]");
    App::with_session("'driver' => 'mongodb', 'table' => 'sessions'")
        .config("database", &format!("return ['default' => 'mongodb', {connections}];"))
}

#[test]
fn options_and_the_prefix_count() {
    let app = with_connection(
        "'dsn' => 'mongodb://db.example/?TLS=false&w=2', 'database' => 'shop', 'prefix' => 'pre_',
        'options' => ['tls' => true, 'authSource' => 'admin', 'username' => 'ada', 'w' => null],
        'driver_options' => ['ca_file' => 'a&b']",
    );
    let mongodb = app.load().unwrap().store.mongodb;
    let uri = "mongodb://db.example/?w=2&tlsCAFile=a%26b&tls=true&authSource=admin";
    assert_eq!((mongodb.uri.expose(), &*mongodb.collection), (uri, "pre_sessions"));
    assert_eq!(mongodb.username.as_deref(), Some("ada"));

    let app =
        with_connection("'host' => 'db', 'database' => 'a', 'options' => ['database' => 'b']");
    assert_eq!(app.load().unwrap().store.mongodb.uri.expose(), "mongodb://db:27017?authSource=b");
}

#[cfg(feature = "mongodb")]
#[tokio::test]
async fn an_option_that_cannot_be_worked_out_is_not_left_out() {
    let app = with_connection(
        "'dsn' => 'mongodb://127.0.0.1:1', 'database' => 'a', 'options' => ['tls' => my_tls()]",
    );
    let error = sessionary::store::open(&app.load().unwrap()).await.unwrap_err().to_string();
    assert!(error.contains("SESSIONARY_MONGODB_URI"), "{error}");
}

#[test]
fn laravels_default_cache_needs_no_sql_table() {
    let config = with_connection("'dsn' => 'mongodb://db', 'database' => 'a'").load().unwrap();
    assert_eq!(config.store.lock_driver.as_deref(), Some("database"));
    assert_eq!(sessionary::store::migration_sql(&config).unwrap(), "");
}
