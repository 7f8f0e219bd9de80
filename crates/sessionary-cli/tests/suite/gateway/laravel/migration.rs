//! The package's migration, on each kind of database.

use sessionary_testkit::{Backend, Laravel, output, program};

use crate::{gateway::shipped, support::App};

#[test]
fn the_migration_makes_the_table_that_the_gateway_needs() {
    let migration = "php/database/migrations/0001_01_01_000100_create_session_marks_table.php";
    // The second time stands for another app on the same database.
    let script = "(require 'bootstrap/app.php')->make(Illuminate\\Contracts\\Console\\Kernel::class)->bootstrap();
        $migration = require $argv[1];
        array_map(fn ($step) => $migration->$step(), ['up', 'down', 'up', 'up']);";
    for backend in [Backend::Sqlite, Backend::Postgres, Backend::Mysql] {
        let app = App::on(backend.start());
        Laravel::install(app.dir(), app.variables());
        let mut php = program("php", "php-laravel-framework");
        output(php.current_dir(app.dir()).args(["-r", script]).arg(shipped(migration)));

        app.run(&["migrate"]).succeeds().prints("Every table is there already.");
        app.run(&["doctor"]).succeeds();
    }
}
