//! Which server has a key, chosen as PHP's libmemcached chooses.

use md5::{Digest, Md5};

use crate::config::{MemcachedConfig, MemcachedServer};

pub(super) enum Ring {
    /// A hash of the key, modulo this many servers.
    Modulo(usize),
    /// Points on a circle, in order, each with the index of its server.
    Ketama(Vec<(u32, usize)>),
}

impl Ring {
    pub(super) fn new(config: &MemcachedConfig) -> Self {
        let servers = &config.servers;
        if !config.ketama {
            return Self::Modulo(servers.len());
        }
        let weight = |server: &MemcachedServer| u64::from(server.weight.max(1));
        let total: u64 = servers.iter().map(weight).sum();
        let mut points = Vec::new();
        for (index, server) in servers.iter().enumerate() {
            // libmemcached works this out in single precision, which sometimes costs a digest.
            let share = weight(server) as f32 / total as f32;
            let digests = (share * 160.0 / 4.0 * servers.len() as f32) as usize;
            for n in 0..digests {
                let label = match server.port {
                    11211 => format!("{}-{n}", server.host),
                    port => format!("{}:{port}-{n}", server.host),
                };
                points.extend(md5_words(&label).map(|point| (point, index)));
            }
        }
        points.sort_unstable();
        Self::Ketama(points)
    }

    /// The index of the server for `key`.
    pub(super) fn server(&self, key: &str) -> usize {
        match self {
            Self::Modulo(servers) => one_at_a_time(key) as usize % servers,
            Self::Ketama(points) => {
                let [hash, ..] = md5_words(key);
                let next = points.get(points.partition_point(|(point, _)| *point < hash));
                next.or(points.first()).map_or(0, |(_, index)| *index)
            }
        }
    }
}

fn md5_words(text: &str) -> [u32; 4] {
    let digest = u128::from_le_bytes(Md5::digest(text).into());
    [0, 32, 64, 96].map(|shift| (digest >> shift) as u32)
}

/// Bob Jenkins's hash of that name.
fn one_at_a_time(key: &str) -> u32 {
    let hash = key.bytes().fold(0_u32, |hash, byte| {
        let hash = hash.wrapping_add(byte.into()).wrapping_mul(1 << 10 | 1);
        hash ^ (hash >> 6)
    });
    let hash = hash.wrapping_mul(1 << 3 | 1);
    (hash ^ (hash >> 11)).wrapping_mul(1 << 15 | 1)
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;

    #[test]
    fn keys_go_where_laravel_put_them() {
        let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../tests/vectors/drivers.json");
        let vectors: Value = serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap();
        for vector in vectors["memcached_servers"].as_array().unwrap() {
            let servers = vector["servers"].as_array().unwrap().iter().map(|server| {
                let host = server["host"].as_str().unwrap();
                format!("{host}:{}:{}", server["port"], server["weight"]).parse().unwrap()
            });
            let ring = Ring::new(&MemcachedConfig {
                servers: servers.collect(),
                ketama: vector["mode"] == "libketama compatible",
            });
            for key in vector["keys"].as_array().unwrap() {
                assert_eq!(ring.server(key[0].as_str().unwrap()), key[1], "{}", vector["mode"]);
            }
        }
    }

    #[test]
    fn ketama_agrees_with_php_on_the_default_port_and_on_many_servers() {
        const CHOOSE: &str = r#"
            $memcached = new Memcached();
            $memcached->setOption(Memcached::OPT_LIBKETAMA_COMPATIBLE, true);
            $memcached->addServers(array_map(fn ($n) => ["127.0.0.$n", 11211, 100], range(1, $argv[1])));
            foreach (range(0, 999) as $key) {
                echo $memcached->getServerByKey("$key")['host'], "\n";
            }"#;
        for count in [2, 7, 25, 47] {
            let servers = (1..=count).map(|n| MemcachedServer::new(format!("127.0.0.{n}"), 11211));
            let config = MemcachedConfig { servers: servers.collect(), ketama: true };
            let ring = Ring::new(&config);
            let ours = (0..1000).map(|key| &config.servers[ring.server(&key.to_string())].host);
            // Choosing a server connects to none.
            let mut php = sessionary_testkit::program("php", "php-cli");
            let theirs = sessionary_testkit::output(php.args(["-r", CHOOSE, &count.to_string()]));
            assert!(ours.eq(theirs.lines()), "{count} servers");
        }
    }
}
