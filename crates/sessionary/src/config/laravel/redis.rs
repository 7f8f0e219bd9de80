//! A connection in `database.redis`: one server, a Cluster, or Predis's Sentinels.

use super::{node::Node, resolver::Resolver};
use crate::config::{
    php::{Key, Value},
    sources::Given,
};

/// The values of phpredis's constants, from 0 up.
const SERIALIZERS: [&str; 5] = ["none", "php", "igbinary", "msgpack", "json"];
const COMPRESSIONS: [&str; 4] = ["none", "lzf", "zstd", "lz4"];

/// Settles the connection called `name`, or the default one. `chosen_by` is the setting that gave
/// the name.
pub(super) fn connection(
    resolver: &mut Resolver<'_>,
    config: &Node,
    name: Option<String>,
    chosen_by: &'static str,
) {
    resolver.driver = Some("redis");
    let (redis, name) = (config.get("database.redis"), name.as_deref().unwrap_or("default"));
    let (single, cluster) =
        (redis.at(&Key::from(name)), redis.get("clusters").at(&Key::from(name)));
    let connection = single.clone().or(cluster.clone());
    if !connection.is_set() {
        // The reader knows the stock names, and says so of any other.
        return;
    }
    let shared = if single.is_set() { Node::default() } else { redis.get("clusters.options") };
    let option = |key: &str| {
        connection.get("options").get(key).or(shared.get(key)).or(redis.get("options").get(key))
    };
    let has_sentinels = option("replication").text().as_deref() == Some("sentinel");
    let server = if has_sentinels { Node::default() } else { connection.clone().first() };
    let get = |key: &str| server.get(key).or(option("parameters").get(key)).or(option(key));

    resolver.replace(chosen_by, Given::Text("default".into()));
    if chosen_by == "REDIS_CACHE_LOCK_CONNECTION" {
        // Laravel 7 and older keep locks on this one, and the reader looks at it for them.
        resolver.replace("REDIS_CACHE_CONNECTION", Given::Text("default".into()));
    }
    if !single.is_set() {
        resolver.require("SESSIONARY_REDIS_CLUSTER", cluster.joined(address));
    } else if has_sentinels {
        resolver.require("SESSIONARY_REDIS_SENTINELS", single.clone().joined(address));
        resolver.require("SESSIONARY_REDIS_SENTINEL_SERVICE", option("service"));
    }
    let is_predis = redis.get("client").text().as_deref() == Some("predis");
    let has_own =
        if is_predis { resolver.laravel.at_least(8, 77) } else { resolver.laravel.at_least(9, 12) };
    let (own, common) = (single.get("prefix"), option("prefix"));
    let prefix = if has_own { own.or(common) } else { common.or(own) };
    resolver.require("REDIS_PREFIX", prefix.or_value(""));

    resolver.is_named = name != "default";
    let is_known = !connection.is_unknown();
    resolver.require_if(is_known, "REDIS_URL", server.get("url").or_null());
    let has_no_url = resolver.outcomes["REDIS_URL"].given.text().is_none();
    let is_socket = get("scheme").text().as_deref() == Some("unix") && get("path").text().is_some();
    resolver.require_if(
        has_no_url,
        "REDIS_HOST",
        server.get(if is_socket { "path" } else { "host" }),
    );
    resolver.require_if(has_no_url && is_known, "REDIS_PORT", server.get("port"));
    let scheme =
        get("scheme").map(|scheme| Some(if is_socket { Value::Null } else { scheme.clone() }));
    resolver.require_if(has_no_url && is_known, "REDIS_SCHEME", scheme);
    resolver.take("REDIS_USERNAME", get("username").or_null());
    resolver.require_if(has_no_url && is_known, "REDIS_PASSWORD", get("password").or_null());
    let number = get("database").map(|number| number.int().map(Value::Int));
    resolver.require("REDIS_DB", number.or_value(Value::Int(0)));
    resolver.is_named = false;

    if !is_predis {
        let named = |key, names: &[&str]| {
            get(key).map(|number| Some((*names.get(usize::try_from(number.int()?).ok()?)?).into()))
        };
        resolver.require_if(
            is_known,
            "SESSIONARY_REDIS_SERIALIZER",
            named("serializer", &SERIALIZERS),
        );
        resolver.require_if(
            is_known,
            "SESSIONARY_REDIS_COMPRESSION",
            named("compression", &COMPRESSIONS),
        );
    }
    let context = get("context");
    tls(resolver, &context.get("stream").or(context.get("ssl")).or(context).or(get("ssl")));
}

fn tls(resolver: &mut Resolver<'_>, options: &Node) {
    resolver.take("SESSIONARY_REDIS_TLS_CA", options.get("cafile"));
    resolver.take("SESSIONARY_REDIS_TLS_CERT", options.get("local_cert"));
    resolver
        .take("SESSIONARY_REDIS_TLS_KEY", options.get("local_pk").or(options.get("local_cert")));
    resolver.take("SESSIONARY_REDIS_TLS_VERIFY", options.get("verify_peer").flag());
    resolver.take("SESSIONARY_REDIS_TLS_VERIFY_NAME", options.get("verify_peer_name").flag());
}

/// `host:port` of a node, which is given in parts or as a URL.
fn address(node: &Node) -> Option<String> {
    let (url, port) = (node.text().or(node.get("url").text()), node.get("port"));
    let text = url.or(node.get("host").text())?;
    let text = text.split_once("://").map_or(&*text, |(_, rest)| rest);
    let text = text.rsplit('@').next()?.split(['/', '?']).next()?;
    if text.contains(':') && !text.ends_with(']') {
        return Some(text.to_owned());
    }
    Some(format!("{text}:{}", port.or_value(Value::Int(6379)).text()?))
}
