"""Laravel 13 behind nginx and FastCGI: with the PHP package, and with its own Redis driver."""

import os
import shutil
import subprocess
from pathlib import Path

from harness.lab import ROOT, Lab, Process, free_port
from harness.load import Sample, interleave
from harness.report import Findings, Target, table
from harness.servers import APP_KEY, Server, gateway, on_redis
from harness.stores import start_redis

TOKEN = "a-token-for-the-benchmark-and-nothing-else"
SHARED = {"APP_KEY": APP_KEY, "SESSION_SERIALIZATION": "json"}
#: Where `scripts/install-tools` keeps PHP 8.5 and Laravel 13.
TOOLS = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "sessionary-tools"

NGINX = """daemon off; master_process off; pid {app}/nginx.pid; events {{}}
http {{
  access_log off;
  client_body_temp_path {app}; fastcgi_temp_path {app}; proxy_temp_path {app};
  scgi_temp_path {app}; uwsgi_temp_path {app};
  server {{
    listen 127.0.0.1:{port};
    location / {{
      include /etc/nginx/fastcgi_params;
      fastcgi_param SCRIPT_FILENAME {app}/public/index.php;
      fastcgi_param SCRIPT_NAME /index.php;
      fastcgi_pass 127.0.0.1:{fastcgi};
    }}
  }}
}}
"""


def run(lab: Lab) -> Findings:
    redis = start_redis(lab)
    served = gateway(lab, SESSIONARY_API_TOKEN=TOKEN, **SHARED, **on_redis(redis.port))
    through_gateway = {
        "SESSION_DRIVER": "sessionary",
        "SESSIONARY_URL": f"http://127.0.0.1:{served.port}",
        "SESSIONARY_API_TOKEN": TOKEN,
    }
    with_predis = on_redis(redis.port) | {"REDIS_CLIENT": "predis"}
    servers = [
        Server("package", _serve(lab, _install(lab, through_gateway))),
        Server("stock", _serve(lab, _install(lab, with_predis))),
    ]
    for server in servers:
        server.open_sessions(50)

    findings, rows = Findings(), []
    for work, route in {"Read": "/read", "Increment": "/incr"}.items():
        results = interleave(lab, servers, route, connections=1)
        rows.append([work, *(f"{one.median(_milliseconds):.2f}" for one in results.values())])
        ratio = results["package"].over(results["stock"], _milliseconds)
        work, goal = f"{work}, Laravel with the PHP package", "≤ 1.1 of its Redis driver's time"
        findings.targets.append(Target(work, goal, f"{ratio}", ratio.median <= 1.1))
    for server in servers:
        server.check_sessions()
    header = ["", "PHP package and gateway, ms", "Laravel's Redis driver, ms"]
    findings.blocks["laravel"] = table(header, rows)
    return findings


def _milliseconds(sample: Sample) -> float:
    return 1000 / sample.per_second


def _install(lab: Lab, settings: dict[str, str]) -> Path:
    app = lab.folder()
    shutil.copytree(ROOT / "tests/laravel-13", app, dirs_exist_ok=True)
    shutil.copy(ROOT / "bench/laravel/web.php", app / "routes")
    (app / "framework").symlink_to(TOOLS / "laravel/usr/share/php")
    for folder in ["bootstrap/cache", "storage/framework/views", "vendor/composer"]:
        (app / folder).mkdir(parents=True)
    # In place of Composer's autoloader, and the list in which Laravel discovers packages.
    autoloader = "Predis/autoload.php"
    if settings["SESSION_DRIVER"] == "sessionary":
        autoloader, package = f"{ROOT}/php/autoload.php", (ROOT / "php/composer.json").read_text()
        (app / "vendor/composer/installed.json").write_text(f"[{package}]")
    (app / "vendor/autoload.php").write_text(f"<?php require '{autoloader}';")
    (app / ".env").write_text("".join(f"{k}={v}\n" for k, v in (SHARED | settings).items()))
    subprocess.run([TOOLS / "php/bin/php", "artisan", "config:cache", "-q"], cwd=app, check=True)
    return app


def _serve(lab: Lab, app: Path) -> Process:
    fastcgi, port = free_port(), free_port()
    (app / "nginx.conf").write_text(NGINX.format(app=app, fastcgi=fastcgi, port=port))
    # Without the second, opcache passes over the files that were copied a moment ago.
    options = ["-dopcache.validate_timestamps=0", "-dopcache.file_update_protection=0"]
    worker = [TOOLS / "php/bin/php-cgi", *options, "-b", f"127.0.0.1:{fastcgi}"]
    lab.start(worker, fastcgi, {"PHP_FCGI_MAX_REQUESTS": "0"})
    return lab.start(["/usr/sbin/nginx", "-e", "stderr", "-c", app / "nginx.conf"], port)
