//! Forward-auth, through the very files in `deploy/`.

use std::{fs, path::Path, thread, time::Duration};

use serde_json::{Value, json};
use sessionary_testkit::{Server, free_port, http::Client, is_listening, program};

use super::{COOKIE, Gateway, TOKEN, cookies_set, fixture, shipped};

/// Guests are welcome on the hub and the shop, and not on the third.
const HOSTS: [&str; 3] = ["account.localhost", "shop.localhost", "admin.localhost"];

#[derive(Clone, Copy, Debug)]
enum Proxy {
    Nginx,
    Caddy,
}

struct Stack {
    proxy: Proxy,
    origins: [String; 3],
    gateway: Gateway,
    _servers: [Server; 2],
}

impl Proxy {
    fn configuration(self, port: u16, gateway: u16, app: u16) -> String {
        let sites = HOSTS.iter().zip(["optional", "optional", "required"]);
        let deploy = shipped("deploy");
        let deploy = deploy.display();
        match self {
            Self::Nginx => {
                let site = |(host, mode)| {
                    format!(
                        "server {{
                        listen 127.0.0.1:{port};
                        server_name {host};
                        include {deploy}/nginx/sessionary-server.conf;
                        location / {{
                            set $sessionary {mode};
                            include {deploy}/nginx/sessionary-check.conf;
                            proxy_pass http://127.0.0.1:{app};
                        }}
                    }}\n"
                    )
                };
                let folders = ["client_body", "fastcgi", "proxy", "scgi", "uwsgi"];
                format!(
                    "daemon off; master_process off; pid nginx.pid; error_log stderr; events {{}}
                    http {{ access_log off; {}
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
                        reverse_proxy 127.0.0.1:{app}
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
            command
                .args(args)
                .current_dir(dir)
                .env_clear()
                .env("HOME", dir);
            command
        };
        Server::start(launch, move |_| is_listening(port))
    }
}

/// Runs `test` behind each proxy. The sites sync unless `settings` say otherwise.
fn behind_each(settings: &[(&str, &str)], test: impl Fn(&mut Stack)) {
    for proxy in [Proxy::Nginx, Proxy::Caddy] {
        let port = free_port();
        let origins = HOSTS.map(|host| format!("http://{host}:{port}"));
        let own = [
            ("SESSIONARY_SITES", &*origins.join(",")),
            ("SESSIONARY_SERVES_HUB", "true"),
            ("SESSIONARY_LOGIN_URL", &format!("{}/login", origins[0])),
            ("SESSIONARY_FORWARD_KEYS", "role,profile.name"),
        ];
        let gateway = Gateway::start(&[&own, settings].concat());
        let launch = |_: &_, port| {
            let mut php = program("php", "php-cli");
            php.args(["-S", &format!("127.0.0.1:{port}")])
                .arg(fixture("headers.php"));
            php
        };
        let app = Server::start(launch, is_listening);
        let configuration = proxy.configuration(port, gateway.server.port(), app.port());
        let _servers = [proxy.start(port, configuration), app];
        println!("behind {proxy:?}");
        test(&mut Stack {
            proxy,
            origins,
            gateway,
            _servers,
        });
    }
}

impl Stack {
    /// A browser that is signed in on the third site alone.
    fn member(&self) -> Client {
        let browser = Client::new();
        self.gateway
            .run_on(&browser, HOSTS[2], json!([["login", 7]]));
        browser
    }
}

#[test]
fn the_user_and_chosen_keys_reach_the_app_on_every_domain() {
    behind_each(
        &[],
        |Stack {
             origins: [hub, shop, admin],
             gateway,
             ..
         }| {
            let browser = Client::new();
            let guest = json!({ "user": null, "data": {}, "body": "" });
            assert_eq!(browser.visit(&format!("{shop}/a?b=c")).json(), guest);
            assert_eq!(
                browser.visit(&format!("{admin}/orders?page=2")).url,
                format!("{hub}/login")
            );
            assert_eq!(browser.get(admin).send().status, 401);

            let data = json!({ "role": "a\r\n{b}", "profile.name": "Zoë 🦀" });
            let ops = json!([
                ["login", "zoë 1"],
                ["put", data],
                ["put", "secret", 1],
                ["flash", "status", "Hi"]
            ]);
            gateway.run_on(&browser, HOSTS[0], ops);
            let member = json!({ "user": "zo%C3%AB%201", "data": data, "body": "" });
            for origin in [&*admin, &*shop, &*hub] {
                assert_eq!(browser.visit(&format!("{origin}/")).json(), member);
            }
            assert_eq!(browser.post(admin).body("a=b").send().json()["body"], "a=b");

            let ops = json!([["get", "status"], ["get", "url.intended"], ["logout"]]);
            let results = gateway.run_on(&browser, HOSTS[1], ops)["results"].take();
            assert_eq!(
                results,
                json!(["Hi", format!("{admin}/orders?page=2"), null])
            );
            assert_eq!(
                browser.visit(&format!("{admin}/")).url,
                format!("{hub}/login")
            );
        },
    );
}

#[test]
fn a_user_who_is_only_ever_checked_gets_renewed_cookies() {
    behind_each(&[("SESSION_LIFETIME", "1")], |stack| {
        let browser = stack.member();
        // With this lifetime, a cookie is due after a second.
        thread::sleep(Duration::from_millis(1100));
        let response = browser.get(&stack.origins[2]).send();
        assert_eq!(cookies_set(&response), [COOKIE, "XSRF-TOKEN"]);
        assert!(
            response
                .header("cache-control")
                .unwrap()
                .contains("private")
        );
        assert_eq!(browser.get(&stack.origins[2]).send().json()["user"], "7");
    });
}

#[test]
fn a_clients_own_headers_are_never_believed() {
    behind_each(&[], |stack| {
        let (guest, member) = (Client::new(), stack.member());
        for name in [
            "X-Session-User",
            "X_Session_User",
            "X-Session_User",
            "x_session-user",
        ] {
            let send = |browser: &Client, site: usize| {
                let request = browser.get(&stack.origins[site]).header(name, "1");
                request
                    .header("X-Session-Data", r#"{"role":"admin"}"#)
                    .send()
            };
            let seen = |user: Value| json!({ "user": user, "data": {}, "body": "" });
            assert_eq!(send(&guest, 1).json(), seen(Value::Null), "{name}");
            assert_eq!(send(&member, 2).json(), seen(json!("7")), "{name}");
            assert_eq!(send(&guest, 2).status, 401);
        }

        // A recall notes the address and sets cookies, and a handshake ends at the page.
        let browser = Client::new();
        let login =
            stack
                .gateway
                .run_on(&browser, HOSTS[1], json!([["login", 8, true], ["getId"]]));
        let record = format!("*:{}", login["results"][1].as_str().unwrap());
        stack
            .gateway
            .redis(&["del", &stack.gateway.redis(&["keys", &record])]);
        browser.retain_cookies(|_, name| name != COOKIE);
        let forged = |url: &str, accept| {
            let headers = [
                ("For", "203.0.113.9"),
                ("Host", "elsewhere.localhost"),
                ("Proto", "https"),
                ("Uri", "/forged"),
                ("Method", "POST"),
            ];
            let request = browser.get(url).header("Accept", accept);
            headers.iter().fold(request, |request, (name, value)| {
                request.header(&format!("X-Forwarded-{name}"), value)
            })
        };
        let page = format!("{}/page", stack.origins[1]);
        let recalled = forged(&page, "*/*").send();
        assert!(!recalled.header("set-cookie").unwrap().contains("Secure"));
        let devices = stack
            .gateway
            .request("GET", "/v1/users/8/devices")
            .send()
            .json();
        assert_eq!(devices[0]["address"], "127.0.0.1");
        let synced = forged(&page, "text/html").follow();
        assert!(synced.redirects > 0 && synced.url == page, "{}", synced.url);
    });
}

#[test]
fn the_api_is_out_of_reach() {
    behind_each(&[], |stack| {
        for path in [
            "/v1/session",
            "/_sessionary/../v1/session",
            "/_sessionary/..%2f..%2fv1/session",
            "/_sessionary/%2e%2e/%2e%2e/v1/session",
            "/v1/session/../../_sessionary/a",
            "/_sessionary_check",
            "/_sessionary_check/../v1/session",
        ] {
            let request = Client::new().post(&format!("{}{path}", stack.origins[2]));
            let response = request
                .header("Authorization", &format!("Bearer {TOKEN}"))
                .json(&json!({}))
                .send();
            assert!(
                (400..500).contains(&response.status),
                "{:?} {path}: {}",
                stack.proxy,
                response.status
            );
        }
        assert_eq!(
            stack.gateway.calls("/v1/session") + stack.gateway.calls("other"),
            0
        );
    });
}

#[test]
fn an_outage_lets_nobody_in_and_logs_nobody_out() {
    behind_each(&[("SESSIONARY_STORE_TIMEOUT", "3")], |stack| {
        let request = stack.member().get(&stack.origins[2]);
        let fails_with = |status| {
            let response = request.send();
            assert_eq!((response.status, cookies_set(&response)), (status, vec![]));
        };
        stack.gateway.store.kill();
        fails_with(503);
        stack.gateway.server.kill();
        fails_with(match stack.proxy {
            Proxy::Nginx => 503,
            Proxy::Caddy => 502,
        });
        stack.gateway.store.restart();
        stack.gateway.server.restart();
        assert_eq!(request.send().json()["user"], "7");
    });
}
