//! A proxy with three sites, a gateway, and an app that tells what reached it.

use std::{
    fs,
    net::TcpListener,
    path::{Path, PathBuf},
};

use serde_json::json;
use sessionary_testkit::{Server, free_port, http::Client, is_listening, program};

use crate::gateway::{Gateway, TOKEN, fixture, relayed::CUSTOMER, shipped};

/// Guests are welcome on the hub and the shop, and not on the third.
pub(super) const HOSTS: [&str; 3] = ["account.localhost", "shop.localhost", "admin.localhost"];

/// nginx passes a path of each of these names to [`Stack::raw`], in that protocol.
pub(super) const PROTOCOLS: [&str; 3] = ["fastcgi", "scgi", "uwsgi"];

#[derive(Clone, Copy, Debug)]
pub(super) enum Proxy {
    Nginx,
    Caddy,
}

pub(super) struct Stack {
    pub(super) proxy: Proxy,
    pub(super) port: u16,
    pub(super) origins: [String; 3],
    pub(super) gateway: Gateway,
    pub(super) raw: TcpListener,
    _servers: [Server; 2],
}

/// How nginx is set up.
pub(super) struct Nginx {
    /// The folder of the two files to include.
    pub(super) recipe: PathBuf,
    /// More directives for the `http` block.
    pub(super) http: String,
}

impl Default for Nginx {
    fn default() -> Self {
        Self { recipe: shipped("deploy/nginx"), http: String::new() }
    }
}

impl Proxy {
    fn configuration(self, nginx: &Nginx, port: u16, gateway: u16, app: u16, raw: u16) -> String {
        let sites = HOSTS.iter().zip(["optional", "optional", "required"]);
        let sites = sites.chain([(&CUSTOMER, "optional")]);
        let deploy = shipped("deploy");
        let (deploy, recipe, http) = (deploy.display(), nginx.recipe.display(), &nginx.http);
        match self {
            Self::Nginx => {
                let other = |protocol| {
                    format!(
                        "location = /{protocol} {{
                            set $sessionary optional;
                            include {recipe}/sessionary-check.conf;
                            {protocol}_pass 127.0.0.1:{raw};
                        }}\n"
                    )
                };
                let others = PROTOCOLS.map(other).concat();
                let site = |(host, mode)| {
                    format!(
                        "server {{
                        listen 127.0.0.1:{port};
                        server_name {host};
                        include {recipe}/sessionary-server.conf;
                        location / {{
                            set $sessionary {mode};
                            include {recipe}/sessionary-check.conf;
                            proxy_pass http://127.0.0.1:{app};
                        }}
                        {others}
                    }}\n"
                    )
                };
                let folders = ["client_body", "fastcgi", "proxy", "scgi", "uwsgi"];
                format!(
                    "daemon off; master_process off; pid nginx.pid; error_log stderr; events {{}}
                    http {{ access_log off; {http} {}
                    upstream sessionary {{ server 127.0.0.1:{gateway}; keepalive 16; }}\n{} }}",
                    folders.map(|name| format!("{name}_temp_path .;")).concat(),
                    sites.map(site).collect::<String>(),
                )
            }
            Self::Caddy => {
                let site = |(host, mode)| {
                    format!(
                        "http://{host}:{port} {{
                        bind 127.0.0.1
                        import sessionary {mode} 127.0.0.1:{gateway}
                        handle {{
                            reverse_proxy 127.0.0.1:{app}
                        }}
                    }}\n"
                    )
                };
                format!(
                    "{{\nadmin off\nauto_https off\n}}\nimport {deploy}/caddy/sessionary.caddy\n{}",
                    sites.map(site).collect::<String>(),
                )
            }
        }
    }

    fn start(self, port: u16, configuration: String) -> Server {
        let launch = move |dir: &Path, _| {
            fs::write(dir.join("config"), &configuration).unwrap();
            let (name, args) = match self {
                Self::Nginx => ("nginx", ["-p.", "-cconfig", "-estderr"]),
                Self::Caddy => ("caddy", ["run", "--config=config", "--adapter=caddyfile"]),
            };
            let mut command = program(name, name);
            command.args(args).current_dir(dir).env_clear().env("HOME", dir);
            command
        };
        Server::start(launch, move |_| is_listening(port))
    }
}

/// Runs `test` behind each proxy. The sites sync unless `settings` say otherwise.
pub(super) fn behind_each(settings: &[(&str, &str)], test: impl Fn(&mut Stack)) {
    for proxy in [Proxy::Nginx, Proxy::Caddy] {
        println!("behind {proxy:?}");
        test(&mut Stack::start(proxy, &Nginx::default(), settings));
    }
}

impl Stack {
    pub(super) fn start(proxy: Proxy, nginx: &Nginx, settings: &[(&str, &str)]) -> Self {
        let port = free_port();
        let origins = HOSTS.map(|host| format!("http://{host}:{port}"));
        let own = [
            ("SESSIONARY_SITES", &*origins.join(",")),
            ("SESSIONARY_SERVES_HUB", "true"),
            ("SESSIONARY_LOGIN_URL", &format!("{}/login", origins[0])),
            ("SESSIONARY_FORWARD_KEYS", "role,profile.name"),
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
        let raw_port = raw.local_addr().unwrap().port();
        let configuration =
            proxy.configuration(nginx, port, gateway.server.port(), app.port(), raw_port);
        let _servers = [proxy.start(port, configuration), app];
        Self { proxy, port, origins, gateway, raw, _servers }
    }

    /// A browser that is signed in on the third site alone.
    pub(super) fn member(&self) -> Client {
        let browser = Client::new();
        self.gateway.run_on(&browser, HOSTS[2], json!([["login", 7]]));
        browser
    }
}
