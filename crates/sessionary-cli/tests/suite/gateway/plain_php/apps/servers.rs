//! php-fpm and nginx with the three apps, whose settings and data are in a temporary folder.

use std::{fs, os::unix::fs::symlink, path::Path, process::Command};

use sessionary_testkit::{Running, Server, is_listening, output, program, tool_dir};

use crate::gateway::{Gateway, TOKEN, shipped};

pub(super) const WIKI_PASSWORD: &str = "tea-at-four";

/// The line of the guide that goes into php-fpm's pool.
fn guides_line() -> String {
    let guide = fs::read_to_string(shipped("docs/php.md")).unwrap();
    let line = guide.lines().find(|line| line.contains("[auto_prepend_file]")).expect("the line");
    line.replace("/opt/sessionary/php", shipped("php").to_str().unwrap())
}

/// Writes the apps' settings and data under `dir`, with every call to an outside host turned off.
fn configure(dir: &Path, database_port: &str) {
    let apps = tool_dir("php-apps");
    for folder in ["etc/phpmyadmin", "var/lib/phpmyadmin/tmp", "files", "www/adminer"] {
        fs::create_dir_all(dir.join(folder)).unwrap();
    }
    for folder in ["etc/dokuwiki", "var/lib/dokuwiki"] {
        output(Command::new("cp").arg("-R").arg(apps.join(folder)).arg(dir.join(folder)));
    }
    for (from, to) in [
        ("usr/share/phpmyadmin", "www/phpmyadmin"),
        ("usr/share/dokuwiki", "www/dokuwiki"),
        // Debian's own file, which turns the version check off.
        ("etc/adminer/conf.php", "www/adminer/index.php"),
    ] {
        symlink(apps.join(from), dir.join(to)).unwrap();
    }

    let phpmyadmin = format!(
        "<?php
        $cfg['blowfish_secret'] = str_repeat('k', 32);
        $cfg['Servers'][1] = ['host' => '127.0.0.1', 'port' => '{database_port}'];
        $cfg['VersionCheck'] = false;
        $cfg['SendErrorReports'] = 'never';"
    );
    let dokuwiki = format!(
        "<?php
        $conf['savedir'] = '{}/var/lib/dokuwiki/data';
        $conf['useacl'] = 1;
        $conf['updatecheck'] = $conf['dnslookups'] = $conf['jquerycdn'] = 0;",
        dir.display()
    );
    let hash = format!("echo password_hash('{WIKI_PASSWORD}', PASSWORD_BCRYPT, ['cost' => 4]);");
    let hash = output(program("php", "php-cli").args(["-r", &hash]));
    for (file, text) in [
        ("phpmyadmin/config.inc.php", phpmyadmin),
        ("dokuwiki/local.php", dokuwiki),
        ("dokuwiki/users.auth.php", format!("ada:{hash}:Ada:ada@example.com:user\n")),
        ("dokuwiki/acl.auth.php", "* @ALL 0\n* @user 8\n".to_owned()),
    ] {
        // Debian's may be a link, which leads out of this folder.
        let path = dir.join("etc").join(file);
        let _ = fs::remove_file(&path);
        fs::write(path, text).unwrap();
    }
}

pub(super) fn fpm(gateway: &Gateway, database: &Running) -> Server {
    let (url, database_port) = (gateway.url(), database.var("DB_PORT").to_owned());
    let launch = move |dir: &Path, port| {
        if !dir.join("www").exists() {
            configure(dir, &database_port);
        }
        let (state, apps) = (dir.display(), tool_dir("php-apps"));
        let pool = format!(
            "[global]
            error_log = {state}/fpm.log
            [www]
            listen = 127.0.0.1:{port}
            pm = static
            pm.max_children = 4
            env[SESSIONARY_URL] = {url}
            env[SESSIONARY_API_TOKEN] = {TOKEN}
            env[SESSIONARY_TIMEOUT] = 60
            env[APPS_STATE] = {state}
            env[TMPDIR] = {state}
            php_value[include_path] = .:{}/usr/share/php
            php_value[error_log] = {state}/php.log
            php_value[session.save_path] = {state}/files
            {}",
            apps.display(),
            guides_line(),
        );
        let lines: Vec<_> = pool.lines().map(str::trim).collect();
        fs::write(dir.join("fpm.conf"), lines.join("\n") + "\n").unwrap();
        let mut command = program("php-fpm8.2", "php-fpm");
        command.args(["--nodaemonize", "--allow-to-run-as-root", "--fpm-config"]);
        command.arg(dir.join("fpm.conf"));
        command
    };
    Server::start(launch, is_listening)
}

pub(super) fn nginx(fpm: &Server) -> Server {
    let (root, fpm) = (fpm.dir().join("www"), fpm.port());
    let launch = move |dir: &Path, port| {
        let folders = ["client_body", "fastcgi", "proxy", "scgi", "uwsgi"];
        let configuration = format!(
            "daemon off; master_process off; pid nginx.pid; error_log stderr; events {{}}
            http {{ access_log off; include /etc/nginx/mime.types; {}
                server {{
                    listen 127.0.0.1:{port}; root {}; index index.php;
                    location ~ \\.php$ {{
                        include /etc/nginx/fastcgi.conf;
                        fastcgi_param HTTP_HOST $http_host;
                        fastcgi_buffer_size 16k;
                        fastcgi_buffers 4 16k;
                        fastcgi_pass 127.0.0.1:{fpm};
                    }}
                }}
            }}",
            folders.map(|name| format!("{name}_temp_path .;")).concat(),
            root.display(),
        );
        fs::write(dir.join("config"), configuration).unwrap();
        let mut command = program("nginx", "nginx");
        command.args(["-p.", "-cconfig", "-estderr"]).current_dir(dir);
        command
    };
    Server::start(launch, is_listening)
}
