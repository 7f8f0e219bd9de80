"""A new Laravel 13 app as it is deployed: Composer's class map, every cache, nginx and FastCGI."""

import json
import os
import re
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from harness.lab import ROOT, TOOLS, Lab, Process, free_port

FRAMEWORK = TOOLS / "laravel/usr/share/php"
PHP = TOOLS / "php-with-redis"
#: What only tests need, and `composer install --no-dev` leaves out.
FOR_TESTS = {"DeepCopy", "Hamcrest", "Mockery", "PHPUnit", "PhpParser", "SebastianBergmann"}

NGINX = """daemon off; master_process off; pid {app}/nginx.pid; events {{}}
http {{
  access_log off; keepalive_requests 1000000;
  client_body_temp_path {app}; fastcgi_temp_path {app}; proxy_temp_path {app};
  scgi_temp_path {app}; uwsgi_temp_path {app};
  server {{
    listen 127.0.0.1:{port};
    location / {{
      include /etc/nginx/fastcgi_params;
      fastcgi_param HTTP_HOST $http_host;
      fastcgi_param SCRIPT_FILENAME {app}/public/index.php;
      fastcgi_param SCRIPT_NAME /index.php;
      fastcgi_pass 127.0.0.1:{fastcgi};
    }}
  }}
}}
"""


@dataclass(frozen=True)
class App:
    port: int
    worker: Process


def install_libraries(lab: Lab) -> Path:
    """Returns Composer's autoloader for the framework, Predis and the package.

    Debian's own is a chain of over a hundred, which takes longer than all the rest of a request.
    """
    subprocess.run([ROOT / "bench/laravel/install-php", PHP], check=True)
    listing = "require $argv[1]; echo json_encode(get_included_files());"
    command = [f"{PHP}/php", "-r", listing, f"{FRAMEWORK}/Illuminate/autoload.php"]
    included = [Path(file) for file in json.loads(subprocess.check_output(command))]
    functions = [file for file in included if not re.search("(?i)autoload|_include", file.name)]
    ours = [ROOT / "php/src", ROOT / "tests/laravel-13/app", ROOT / "bench/laravel/Pages.php"]
    classes = [*filter(Path.is_dir, FRAMEWORK.iterdir()), *ours]
    autoload = {
        "classmap": [path for path in classes if FOR_TESTS.isdisjoint(path.parts)],
        "files": [path for path in functions if FOR_TESTS.isdisjoint(path.parts)],
    }
    folder = lab.folder()
    (folder / "composer.json").write_text(json.dumps({"autoload": autoload}, default=str))
    env = os.environ | {"COMPOSER_ALLOW_SUPERUSER": "1", "COMPOSER_DISABLE_NETWORK": "1"}
    subprocess.run(
        ["composer", "dump-autoload", "--optimize", "-q"], cwd=folder, env=env, check=True
    )
    return folder / "vendor/autoload.php"


def start_app(lab: Lab, autoloader: Path, settings: dict[str, str]) -> App:
    """Only an app on the `sessionary` driver has the package's service provider."""
    app = lab.folder()
    shutil.copytree(ROOT / "tests/laravel-13", app, dirs_exist_ok=True)
    shutil.copy(ROOT / "bench/laravel/web.php", app / "routes")
    for folder in ["bootstrap/cache", "storage/framework/views", "vendor/composer"]:
        (app / folder).mkdir(parents=True)
    (app / "bootstrap/autoload.php").write_text(f"<?php require '{autoloader}';")
    if settings["SESSION_DRIVER"] == "sessionary":
        package = (ROOT / "php/composer.json").read_text()
        (app / "vendor/composer/installed.json").write_text(f"[{package}]")
    (app / "database/database.sqlite").touch()
    settings = settings | {"BCRYPT_ROUNDS": "4"}
    (app / ".env").write_text("".join(f"{name}={value}\n" for name, value in settings.items()))
    for command in ["migrate --force", "config:cache", "route:cache", "event:cache"]:
        subprocess.run([PHP / "php", "artisan", *command.split(), "-q"], cwd=app, check=True)

    fastcgi, port = free_port(), free_port()
    (app / "nginx.conf").write_text(NGINX.format(app=app, fastcgi=fastcgi, port=port))
    worker = [PHP / "php-cgi", "-b", f"127.0.0.1:{fastcgi}"]
    started = lab.start(worker, fastcgi, {"PHP_FCGI_MAX_REQUESTS": "0"})
    lab.start(["/usr/sbin/nginx", "-e", "stderr", "-c", app / "nginx.conf"], port)
    return App(port, started)
