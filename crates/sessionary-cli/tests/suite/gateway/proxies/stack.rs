//! A proxy with three sites, a gateway, and an app that tells what reached it.

use std::{
    io::{BufRead, BufReader, Read},
    net::TcpListener,
    thread,
    time::Duration,
};

use serde_json::{Value, json};
use sessionary_testkit::{Server, free_port, http::Client, is_listening, program};

use super::setup::{FRONT, HOSTS, Ports, Proxy, Setup, nginx};
use crate::gateway::{Gateway, TOKEN, fixture};

/// With this lifetime, a cookie is due after a second.
pub(super) const SHORT_LIFETIME: (&str, &str) = ("SESSION_LIFETIME", "3");

/// Each host keeps its own session.
pub(super) const NO_SYNC: [(&str, &str); 2] =
    [("SESSIONARY_SITES", ""), ("SESSIONARY_SERVES_HUB", "false")];

pub(super) fn wait_until_cookies_are_due() {
    thread::sleep(Duration::from_millis(1100));
}

pub(super) struct Stack {
    pub(super) proxy: Proxy,
    pub(super) port: u16,
    pub(super) origins: [String; 3],
    pub(super) gateway: Gateway,
    pub(super) raw: TcpListener,
    servers: Vec<Server>,
}

/// Runs `test` behind each proxy. The sites sync unless `settings` say otherwise.
pub(super) fn behind_each(settings: &[(&str, &str)], test: impl Fn(&mut Stack)) {
    for proxy in Proxy::ALL {
        test(&mut Stack::start(proxy, &Setup::default(), settings));
    }
}

/// The lines of a request or an answer up to its body, in lower case.
pub(super) fn read_head(stream: &mut BufReader<impl Read>) -> Vec<String> {
    let lines = stream.lines().map(|line| line.unwrap().to_lowercase());
    lines.take_while(|line| !line.is_empty()).collect()
}

impl Stack {
    pub(super) fn start(proxy: Proxy, setup: &Setup, settings: &[(&str, &str)]) -> Self {
        println!("behind {proxy:?}");
        let port = free_port();
        let origins = HOSTS.map(|host| format!("http://{host}:{port}"));
        let own = [
            ("SESSIONARY_SITES", &*origins.join(",")),
            ("SESSIONARY_SERVES_HUB", "true"),
            ("SESSIONARY_LOGIN_URL", &format!("{}/login", origins[0])),
            ("SESSIONARY_FORWARD_KEYS", "role,profile.name"),
            ("SESSIONARY_TRUSTED_PROXIES", FRONT),
        ];
        let gateway = Gateway::start(&[&own, settings].concat());
        let url = gateway.url();
        let launch = move |_: &_, port| {
            let mut php = program("php", "php-cli");
            php.envs([("SESSIONARY_URL", &*url), ("SESSIONARY_API_TOKEN", TOKEN)]);
            php.args(["-S", &format!("127.0.0.1:{port}")]).arg(fixture("headers.php"));
            php
        };
        let app = Server::start(launch, is_listening);
        let raw = TcpListener::bind("127.0.0.1:0").unwrap();
        let ports = Ports {
            proxy: setup.front.map_or(port, |_| free_port()),
            gateway: gateway.server.port(),
            app: app.port(),
            raw: raw.local_addr().unwrap().port(),
        };
        let mut servers = vec![proxy.start(setup, ports), app];
        servers.extend(setup.front.map(|location| front(port, location, ports.proxy)));
        Self { proxy, port, origins, gateway, raw, servers }
    }

    /// A browser that is signed in on the third site alone.
    pub(super) fn member(&self) -> Client {
        let browser = Client::new();
        self.gateway.run_on(&browser, HOSTS[2], json!([["login", 7]]));
        browser
    }

    /// A browser whose session on the shop has been through `ops`.
    pub(super) fn shopper(&self, ops: Value) -> Client {
        let browser = Client::new();
        self.gateway.run_on(&browser, HOSTS[1], ops);
        browser
    }

    /// A browser whose session on the shop has expired, and whose cookie remembers user 8.
    pub(super) fn remembered(&self) -> Client {
        let browser = Client::new();
        let login = self.gateway.run_on(&browser, HOSTS[1], json!([["login", 8, true], ["getId"]]));
        let record = format!("*:{}", login["results"][1].as_str().unwrap());
        self.gateway.redis(&["del", &self.gateway.redis(&["keys", &record])]);
        browser.retain_cookies(|_, name| name.ends_with("_remember"));
        browser
    }

    /// Where user 8's device was last seen.
    pub(super) fn remembered_address(&self) -> Value {
        self.gateway.request("GET", "/v1/users/8/devices").send().json()[0]["address"].take()
    }
}

impl Drop for Stack {
    fn drop(&mut self) {
        if thread::panicking() {
            self.servers.iter().for_each(|server| println!("{}", server.log()));
        }
    }
}

fn front(port: u16, location: &str, next: u16) -> Server {
    let http = format!(
        "proxy_cache_path cache keys_zone=front:1m;
        server {{
            listen 127.0.0.1:{port};
            location / {{
                proxy_bind {FRONT};
                proxy_buffer_size 16k;
                proxy_buffers 4 16k;
                proxy_set_header Host $http_host;
                proxy_pass http://127.0.0.1:{next};
                {location}
            }}
        }}"
    );
    nginx(port, &http)
}
