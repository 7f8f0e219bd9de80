use sessionary_testkit::program;

use crate::support::{App, run_with, sessionary};

#[test]
fn the_manual_has_every_command_and_option() {
    let (app, manual) = (App::bare(), include_str!("../../../../../docs/commands.md"));
    let help = app.run(&["--help"]).succeeds().stdout;
    let list = help.split("Commands:\n").nth(1).unwrap().lines();
    let commands = list.map_while(|line| line.split_whitespace().next());
    let commands: Vec<_> = commands.filter(|command| *command != "help").collect();
    assert!(commands.contains(&"doctor"));
    for command in commands {
        assert!(manual.contains(&format!("`{command}")), "{command}");
        let help = app.run(&[command, "-h"]).succeeds().stdout;
        let options = help.split("Options:").nth(1).unwrap().lines();
        let options = options
            .filter_map(|line| line.split_whitespace().take(2).find(|word| word.starts_with("--")));
        // The gateway has a page of its own.
        for option in options.filter(|_| command != "serve") {
            assert!(manual.contains(option), "{command} {option}");
        }
    }
}

#[test]
fn bash_completes_commands_and_options() {
    let script = App::bare().run(&["completions", "bash"]).succeeds().stdout;
    let ask = "
        COMP_WORDS=(sessionary doc) COMP_CWORD=1; _sessionary sessionary doc sessionary; echo $COMPREPLY
        COMP_WORDS=(sessionary revoke --de) COMP_CWORD=2; _sessionary sessionary --de revoke; echo $COMPREPLY";
    let ran = run_with(&mut program("bash", "bash"), &(script + ask));
    assert_eq!(ran.succeeds().stdout, "doctor\n--device\n");
}

#[test]
fn options_that_contradict_each_other_are_a_usage_error() {
    for arguments in [
        "inspect",
        "inspect x --id y",
        "revoke",
        "revoke --device d",
        "revoke --all --user 1",
        "revoke --all --yes --device d",
        "revoke --all --yes --guard admin",
    ] {
        let ran = App::bare().run(&arguments.split(' ').collect::<Vec<_>>());
        assert_eq!(ran.code, Some(2), "{arguments}: {ran:?}");
    }
}

#[test]
fn a_missing_folder_key_or_driver_is_named() {
    let app = App::bare();
    run_with(sessionary(&app.dir().join("typo")).arg("gc"), "")
        .fails()
        .remarks("typo\" is not a folder");
    app.run(&["gc"]).fails().remarks("make one with `sessionary key`");
    let app = app.with("APP_KEY", sessionary_testkit::Laravel::KEY);
    app.with("SESSION_DRIVER", "couchdb")
        .run(&["gc"])
        .fails()
        .remarks("there is no driver \"couchdb\"");
    app.with("SESSION_DRIVER", "sessionary")
        .with("SESSIONARY_DRIVER", "couchdb")
        .run(&["gc"])
        .fails()
        .remarks("SESSIONARY_DRIVER: there is no driver");
    #[cfg(not(feature = "dynamodb"))]
    app.with("SESSION_DRIVER", "dynamodb")
        .run(&["gc"])
        .fails()
        .remarks("the Cargo feature `dynamodb`");
}
