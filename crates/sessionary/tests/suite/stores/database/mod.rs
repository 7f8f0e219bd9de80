//! The database driver, mostly on tables that Laravel's own migrations made.

mod columns;
mod faults;
mod layout;
mod settings;
mod setup;
mod shared_writes;

use std::fs;

use serde_json::{Map, Value};
use sessionary_testkit::{Backend, Running};

pub(crate) use self::settings::url;
use super::laravel::php;

const SERVERS: [Backend; 2] = [Backend::Postgres, Backend::Mysql];
const DATABASES: [Backend; 3] = [Backend::Sqlite, Backend::Postgres, Backend::Mysql];

/// Runs PHP in which `$db` is Laravel's connection to `running`, and `$input` is `input`.
fn laravel(running: &Running, input: &Value, script: &str) -> String {
    let connect = r#"
        [$env, $input] = [json_decode($argv[1], true), json_decode($argv[2], true)];
        $manager = new Illuminate\Database\Capsule\Manager;
        $manager->addConnection(array_filter([
            'driver' => $env['DB_CONNECTION'], 'database' => $env['DB_DATABASE'],
            'host' => $env['DB_HOST'] ?? null, 'port' => $env['DB_PORT'] ?? null,
            'username' => $env['DB_USERNAME'] ?? null, 'password' => $env['DB_PASSWORD'] ?? null,
            'charset' => $env['DB_CONNECTION'] === 'mysql' ? 'utf8mb4' : 'utf8',
        ]));
        $db = $manager->getConnection();"#;
    let env: Map<_, _> =
        running.env().into_iter().map(|(name, value)| (name, value.into())).collect();
    php(&format!("{connect}{script}"), &[&Value::from(env).to_string(), &input.to_string()])
}

pub(crate) fn sql(running: &Running, statement: &str) {
    laravel(running, &statement.into(), "$db->unprepared($input);");
}

/// A database as Laravel 8's migrations leave it, with `user_id` made by that `Blueprint` method.
pub(crate) fn migrated_by_laravel(backend: Backend, user_id: &str) -> Running {
    let running = backend.start();
    if backend == Backend::Sqlite {
        fs::create_dir(running.dir().join("database")).unwrap();
        fs::write(running.var("DB_DATABASE"), "").unwrap();
    }
    let migration = r#"
        $db->getSchemaBuilder()->create('sessions', function ($table) use ($input) {
            $table->string('id')->primary();
            $table->$input('user_id')->nullable()->index();
            $table->string('ip_address', 45)->nullable();
            $table->text('user_agent')->nullable();
            $table->text('payload');
            $table->integer('last_activity')->index();
        });
        $db->getSchemaBuilder()->create('cache_locks', function ($table) {
            $table->string('key')->primary();
            $table->string('owner');
            $table->integer('expiration');
        });"#;
    laravel(&running, &user_id.into(), migration);
    running
}
