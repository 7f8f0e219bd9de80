//! A connection in `database.connections`.

use super::{node::Node, resolver::Resolver};
use crate::config::{php::Key, sources::Given};

/// Settles the connection called `name`, or the default one, and returns its tables' prefix.
/// `chosen_by` is the setting that gave the name.
pub(super) fn connection(
    resolver: &mut Resolver<'_>,
    config: &Node,
    name: Option<String>,
    chosen_by: &'static str,
) -> Node {
    resolver.driver = Some("database");
    resolver.require_if(name.is_none(), "DB_CONNECTION", config.get("database.default"));
    let default = resolver.outcomes["DB_CONNECTION"].given.text().map(str::to_owned);
    let Some(name) = name.or(default.clone()) else { return Node::default() };
    let connection = config.get("database.connections").at(&Key::from(&*name));
    if !connection.is_set() {
        // The readers know the stock names, and say so of any other.
        return Node::default();
    }
    // Every call goes to the primary.
    let write =
        if connection.get("read").is_set() { connection.get("write") } else { Node::default() };
    let get = |key: &str| write.clone().first().get(key).or(connection.get(key));

    let driver = get("driver").text().unwrap_or(name.clone());
    resolver.replace("DB_CONNECTION", Given::Text(driver.clone()));
    resolver.replace(chosen_by, Given::Nothing);
    resolver.is_named = default.as_ref() != Some(&name);
    if resolver.is_named {
        resolver.credit("DB_CONNECTION", &get("driver"));
    }
    resolver.require_if(!connection.is_unknown(), "DB_URL", get("url").or_null());
    if get("url").trace.has_read("DATABASE_URL") {
        resolver.replace("DATABASE_URL", Given::Nothing);
    } else if !resolver.laravel.at_least(11, 0) && resolver.env.contains("DATABASE_URL") {
        // The reader takes it for the stock file's on those versions.
        resolver.take("DATABASE_URL", get("url").or_null());
    }
    let has_no_url = resolver.outcomes["DB_URL"].given.text().is_none();
    resolver.require_if(has_no_url, "DB_DATABASE", get("database"));
    if driver != "sqlite" {
        resolver.require_if(has_no_url, "DB_HOST", get("host").first());
        resolver.require_if(
            has_no_url && !connection.is_unknown(),
            "DB_PORT",
            get("port").or_null(),
        );
        resolver.require_if(has_no_url, "DB_USERNAME", get("username"));
        resolver.require_if(has_no_url, "DB_PASSWORD", get("password").or_null());
    }
    match &*driver {
        "sqlite" => _ = resolver.take("DB_FOREIGN_KEYS", get("foreign_key_constraints").flag()),
        "pgsql" => postgres(resolver, get),
        _ => mysql(resolver, get),
    }
    resolver.is_named = false;
    get("prefix")
}

fn postgres(resolver: &mut Resolver<'_>, get: impl Fn(&str) -> Node) {
    let schemas = get("search_path").or(get("schema"));
    let schemas = if schemas.items().is_empty() { schemas } else { schemas.joined(Node::text) };
    resolver.take("DB_SEARCH_PATH", schemas);
    for (name, key) in [
        ("DB_SSLMODE", "sslmode"),
        ("DB_SSLROOTCERT", "sslrootcert"),
        ("DB_SSLCERT", "sslcert"),
        ("DB_SSLKEY", "sslkey"),
    ] {
        // The stock file's `prefer` is no reason to check less than libpq's variable asks.
        if get(key).text().as_deref() == Some("prefer") && resolver.env.contains("PGSSLMODE") {
            continue;
        }
        // A check of the server is not to be dropped for want of its setting.
        resolver.require_if(!get("driver").is_unknown(), name, get(key));
    }
}

fn mysql(resolver: &mut Resolver<'_>, get: impl Fn(&str) -> Node) {
    resolver.take("DB_SOCKET", get("unix_socket").or_null());
    let option = |number| get("options").at(&Key::Int(number));
    // A cache has PDO's constants as numbers, which are one lower on newer PHP. A certificate needs
    // its key, and so the ones that are there tell which numbers these are.
    let is_file = |number| option(number).text().is_some_and(|text| text.len() > 1);
    let shift = i64::from(is_file(1006) || is_file(1008) && !is_file(1007) && !is_file(1009));
    resolver.require_if(!get("driver").is_unknown(), "MYSQL_ATTR_SSL_CA", option(1009 - shift));
    resolver.take("MYSQL_ATTR_SSL_CERT", option(1008 - shift));
    resolver.take("MYSQL_ATTR_SSL_KEY", option(1007 - shift));
    resolver.take("MYSQL_ATTR_SSL_VERIFY_SERVER_CERT", option(1014 - shift).flag());
}

/// A table's name as the server knows it. The prefix goes after any schema.
pub(super) fn table(name: Node, prefix: &Node) -> Node {
    name.with(prefix, |name, prefix| match name.rsplit_once('.') {
        Some((schema, name)) => format!("{schema}.{prefix}{name}"),
        None => format!("{prefix}{name}"),
    })
}
