"""Laravel behind nginx and php-fpm: with the PHP package, and with its own Redis driver."""

import shutil
import subprocess
from pathlib import Path

from harness.lab import ROOT, Lab, Process, free_port
from harness.load import Sample, interleave
from harness.report import Findings, Target, table
from harness.servers import APP_KEY, Server, gateway, on_redis
from harness.stores import start_redis

TOKEN = "a-token-for-the-benchmark-and-nothing-else"
#: Both sides get the names of Laravel 8, which is what Debian has.
SHARED = {"APP_KEY": APP_KEY, "LARAVEL_VERSION": "8.83", "SESSION_COOKIE": "laravel_session"}

FPM = """[global]
error_log = {app}/fpm.log
[app]
listen = 127.0.0.1:{fpm}
pm = static
pm.max_children = 1
php_admin_value[opcache.validate_timestamps] = 0
"""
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
      fastcgi_pass 127.0.0.1:{fpm};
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
    servers = [
        Server("package", _serve(lab, _install(lab, through_gateway))),
        Server("stock", _serve(lab, _install(lab, on_redis(redis.port)))),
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
    app, extras = lab.folder(), ROOT / "bench/laravel"
    shutil.copytree(ROOT / "tests/laravel", app, dirs_exist_ok=True)
    shutil.copy(extras / "web.php", app / "routes")
    for folder in ["bootstrap/cache", "storage/framework/views"]:
        (app / folder).mkdir(parents=True, exist_ok=True)
    if settings["SESSION_DRIVER"] == "sessionary":
        # In place of Composer's autoloader and package discovery.
        _insert(app / "bootstrap/app.php", "$app = new", f"require '{ROOT}/php/autoload.php';")
        provider = r"Sessionary\Laravel\ServiceProvider::class,"
        _insert(app / "config/app.php", r"App\AppServiceProvider", provider)
    (app / ".env").write_text("".join(f"{k}={v}\n" for k, v in (SHARED | settings).items()))
    subprocess.run(["php", extras / "cache-config.php"], cwd=app, check=True)
    return app


def _insert(file: Path, before: str, code: str) -> None:
    start, found, rest = file.read_text().partition(before)
    if not found:
        raise RuntimeError(f"{file} no longer has {before!r}")
    file.write_text(f"{start}{code}\n{found}{rest}")


def _serve(lab: Lab, app: Path) -> Process:
    fpm, port = free_port(), free_port()
    (app / "fpm.conf").write_text(FPM.format(app=app, fpm=fpm))
    (app / "nginx.conf").write_text(NGINX.format(app=app, fpm=fpm, port=port))
    program = max(Path("/usr/sbin").glob("php-fpm*"))
    # Otherwise opcache passes over the files that were copied a moment ago.
    options = ["--nodaemonize", "--allow-to-run-as-root", "-d", "opcache.file_update_protection=0"]
    lab.start([program, *options, "--fpm-config", app / "fpm.conf"], fpm)
    return lab.start(["/usr/sbin/nginx", "-e", "stderr", "-c", app / "nginx.conf"], port)
