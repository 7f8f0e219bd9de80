//! The constants that bear on sessions, with the numbers that a cached configuration has for them.

use crate::config::php::value::Value;

pub(in crate::config::php) fn global(name: &str) -> Option<Value> {
    Some(Value::Int(match name {
        "DIRECTORY_SEPARATOR" => return Some(std::path::MAIN_SEPARATOR_STR.into()),
        "PHP_INT_MAX" => i64::MAX,
        "PHP_URL_SCHEME" => 0,
        "PHP_URL_HOST" => 1,
        "PHP_URL_PORT" => 2,
        "PHP_URL_USER" => 3,
        "PHP_URL_PASS" => 4,
        "PHP_URL_PATH" => 5,
        "PHP_URL_QUERY" => 6,
        "PHP_URL_FRAGMENT" => 7,
        "FILTER_VALIDATE_INT" => 257,
        "FILTER_VALIDATE_BOOL" | "FILTER_VALIDATE_BOOLEAN" => 258,
        "FILTER_NULL_ON_FAILURE" => 1 << 27,
        _ => return None,
    }))
}

pub(in crate::config::php) fn of(class: &str, name: &str) -> Option<Value> {
    let mysql = name.strip_prefix("MYSQL_").unwrap_or(name);
    Some(Value::Int(match (&*class.to_lowercase(), mysql) {
        (_, "class") => return Some(class.into()),
        ("pdo" | "pdo\\mysql", "ATTR_SSL_KEY") => 1007,
        ("pdo" | "pdo\\mysql", "ATTR_SSL_CERT") => 1008,
        ("pdo" | "pdo\\mysql", "ATTR_SSL_CA") => 1009,
        ("pdo" | "pdo\\mysql", "ATTR_SSL_VERIFY_SERVER_CERT") => 1014,
        ("memcached", "OPT_LIBKETAMA_COMPATIBLE") => 16,
        ("memcached", "OPT_PREFIX_KEY") => -1002,
        ("redis", "SERIALIZER_NONE" | "COMPRESSION_NONE") => 0,
        ("redis", "SERIALIZER_PHP" | "COMPRESSION_LZF") => 1,
        ("redis", "SERIALIZER_IGBINARY" | "COMPRESSION_ZSTD") => 2,
        ("redis", "SERIALIZER_MSGPACK" | "COMPRESSION_LZ4") => 3,
        ("redis", "SERIALIZER_JSON") => 4,
        _ => return None,
    }))
}

/// Whether the class's constants are a client's options.
pub(in crate::config::php) fn is_extension(class: &str) -> bool {
    matches!(class.to_lowercase().split('\\').next(), Some("pdo" | "memcached" | "redis"))
}
