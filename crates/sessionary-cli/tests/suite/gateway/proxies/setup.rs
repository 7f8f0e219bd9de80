//! Each proxy's configuration, around the very files in `deploy/`.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use serde_json::{Map, json};
use sessionary_testkit::{Server, http::Client, is_listening, program, tool};

use crate::gateway::{COOKIE, relayed::CUSTOMER, shipped};

/// Guests are welcome on the hub and the shop, and not on the third.
pub(super) const HOSTS: [&str; 3] = ["account.localhost", "shop.localhost", "admin.localhost"];

const SITES: [(&str, &str); 4] = [
    (HOSTS[0], "optional"),
    (HOSTS[1], "optional"),
    (HOSTS[2], "required"),
    (CUSTOMER, "optional"),
];

/// nginx passes a path of each of these names to the raw port, in that protocol.
pub(super) const PROTOCOLS: [&str; 3] = ["fastcgi", "scgi", "uwsgi"];

/// Where a second proxy, in front, connects from.
pub(super) const FRONT: &str = "127.0.0.2";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Proxy {
    Nginx,
    DebiansCaddy,
    Caddy,
    Traefik,
}

#[derive(Clone, Copy)]
pub(super) struct Ports {
    pub(super) proxy: u16,
    pub(super) gateway: u16,
    pub(super) app: u16,
    /// Gets `/raw`, for a test to answer by hand.
    pub(super) raw: u16,
}

/// What surrounds the recipe.
pub(super) struct Setup {
    /// The folder of nginx's two files.
    pub(super) recipe: PathBuf,
    /// More for nginx's `http` block.
    pub(super) http: String,
    /// More for each of its `server` blocks, above the recipe.
    pub(super) above: &'static str,
    /// More below the recipe, or for each of Caddy's sites.
    pub(super) site: &'static str,
    /// The `location` of an nginx in front, which the proxy is told to trust.
    pub(super) front: Option<&'static str>,
}

impl Default for Setup {
    fn default() -> Self {
        Self {
            recipe: shipped("deploy/nginx"),
            http: String::new(),
            above: "",
            site: "",
            front: None,
        }
    }
}

impl Proxy {
    pub(super) const ALL: [Self; 4] = [Self::Nginx, Self::DebiansCaddy, Self::Caddy, Self::Traefik];

    pub(super) fn start(self, setup: &Setup, ports: Ports) -> Server {
        match self {
            Self::Nginx => nginx(ports.proxy, &nginx_sites(setup, ports)),
            Self::DebiansCaddy | Self::Caddy => self.caddy(setup, ports),
            Self::Traefik => traefik(setup, ports),
        }
    }

    fn caddy(self, setup: &Setup, Ports { proxy, gateway, app, raw }: Ports) -> Server {
        let site = |(host, mode)| {
            format!(
                "http://{host}:{proxy} {{
                    bind 127.0.0.1
                    import sessionary {mode} 127.0.0.1:{gateway}
                    {}
                    handle /raw {{
                        reverse_proxy 127.0.0.1:{raw}
                    }}
                    handle {{
                        reverse_proxy 127.0.0.1:{app}
                    }}
                }}\n",
                setup.site
            )
        };
        let (trust, variable) = match (setup.front, self) {
            (None, _) => (String::new(), None),
            (_, Self::Caddy) => (format!("servers {{\ntrusted_proxies static {FRONT}\n}}"), None),
            _ => (String::new(), Some(("SESSIONARY_FRONT_PROXIES", FRONT))),
        };
        let configuration = format!(
            "{{\nadmin off\nauto_https off\n{trust}\n}}\nimport {}\n{}",
            shipped("deploy/caddy/sessionary.caddy").display(),
            SITES.map(site).concat(),
        );
        let launch = move |dir: &Path, _| {
            fs::write(dir.join("Caddyfile"), &configuration).unwrap();
            let mut caddy = confined(
                dir,
                match self {
                    Self::Caddy => tool("caddy", "caddy"),
                    _ => program("caddy", "caddy"),
                },
            );
            caddy.envs(variable).arg("run");
            caddy
        };
        Server::start(launch, move |_| is_listening(proxy))
    }
}

fn confined(dir: &Path, mut command: Command) -> Command {
    command.current_dir(dir).env_clear().env("HOME", dir);
    command
}

/// An nginx that listens on `port`, by the `http` block that it is given.
pub(super) fn nginx(port: u16, http: &str) -> Server {
    let folders = ["client_body", "fastcgi", "proxy", "scgi", "uwsgi"];
    let configuration = format!(
        "daemon off; master_process off; pid nginx.pid; error_log stderr; events {{}}
        http {{ access_log off; {} {http} }}",
        folders.map(|name| format!("{name}_temp_path .;")).concat(),
    );
    let launch = move |dir: &Path, _| {
        fs::write(dir.join("config"), &configuration).unwrap();
        let mut nginx = confined(dir, program("nginx", "nginx"));
        nginx.args(["-p.", "-cconfig", "-estderr"]);
        nginx
    };
    Server::start(launch, move |_| is_listening(port))
}

fn nginx_sites(setup: &Setup, Ports { proxy, gateway, app, raw }: Ports) -> String {
    let (recipe, Setup { http, above, site: own, .. }) = (setup.recipe.display(), setup);
    let trust = setup.front.map_or("", |_| "set $sessionary_proto $http_x_forwarded_proto;");
    let site = |(host, mode)| {
        let check = format!("set $sessionary {mode}; include {recipe}/sessionary-check.conf;");
        let other = |kind| format!("location = /{kind} {{ {check} {kind}_pass 127.0.0.1:{raw}; }}");
        format!(
            "server {{
                listen 127.0.0.1:{proxy};
                server_name {host};
                {trust} {above}
                include {recipe}/sessionary-server.conf;
                {own}
                location / {{ {check} proxy_pass http://127.0.0.1:{app}; }}
                location = /raw {{
                    {check}
                    proxy_http_version 1.1;
                    proxy_set_header Upgrade $http_upgrade;
                    proxy_set_header Connection $http_connection;
                    proxy_pass http://127.0.0.1:{raw};
                }}
                {}
            }}\n",
            PROTOCOLS.map(other).concat()
        )
    };
    let sites = SITES.map(site).concat();
    format!("{http} upstream sessionary {{ server 127.0.0.1:{gateway}; keepalive 16; }} {sites}")
}

fn traefik(setup: &Setup, Ports { proxy, gateway, app, raw }: Ports) -> Server {
    let ready = json!({ "rule": "Host(`ready.localhost`)", "service": "noop@internal" });
    let mut routers = Map::from_iter([("ready".to_owned(), ready)]);
    for (number, (host, mode)) in SITES.iter().enumerate() {
        for (service, path) in [("app", ""), ("raw", " && Path(`/raw`)")] {
            let (rule, check) =
                (format!("Host(`{host}`){path}"), format!("sessionary-{mode}@file"));
            let router = json!({ "rule": rule, "middlewares": [check], "service": service });
            routers.insert(format!("{service}-{number}"), router);
        }
    }
    let service = |port: u16| json!({ "loadBalancer": { "servers": [{ "url": format!("http://127.0.0.1:{port}") }] } });
    let services = json!({ "app": service(app), "raw": service(raw) });
    // YAML takes JSON, and on one line its braces would begin a template's action.
    let sites = format!("{:#}", json!({ "http": { "routers": routers, "services": services } }));
    let trust =
        setup.front.map(|_| format!("--entryPoints.web.forwardedHeaders.trustedIPs={FRONT}"));

    let launch = move |dir: &Path, _| {
        fs::write(dir.join("sites.yml"), &sites).unwrap();
        fs::copy(shipped("deploy/traefik/sessionary.yml"), dir.join("sessionary.yml")).unwrap();
        let mut traefik = confined(dir, tool("traefik", "traefik"));
        traefik.env("SESSIONARY_URL", format!("http://127.0.0.1:{gateway}"));
        traefik.env("SESSION_COOKIE", COOKIE);
        traefik.args(["--global.checkNewVersion=false", "--global.sendAnonymousUsage=false"]);
        traefik.args(["--providers.file.directory=.", "--providers.file.watch=false"]);
        traefik.arg("--providers.providersThrottleDuration=10ms");
        traefik.arg(format!("--entryPoints.web.address=127.0.0.1:{proxy}")).args(&trust);
        traefik
    };
    // It listens before it has read its routers.
    let probe = Client::new().get(&format!("http://ready.localhost:{proxy}"));
    Server::start(launch, move |_| probe.try_send().is_ok_and(|answer| answer.status == 418))
}
