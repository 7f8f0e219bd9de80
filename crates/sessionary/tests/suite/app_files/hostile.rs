//! No file makes the reader panic, overflow its stack, or run without end.

use proptest::prelude::*;

use super::{App, VERSIONS};

#[test]
fn deep_long_and_explosive_code_is_refused() {
    let nest = |open: &str, close: &str| {
        format!("$it = {}1{};", open.repeat(20_000), close.repeat(20_000))
    };
    let chain = |link: &str| format!("$it = f(){};", link.repeat(20_000));
    for code in [
        nest("[", "]"),
        nest("(", ")"),
        nest("!", ""),
        nest("fn () => ", ""),
        nest("f(", ")"),
        chain(" . 1"),
        chain("->a()"),
        chain("[0]"),
        format!("$it = f(); $it{} = 1;", "[0]".repeat(20_000)),
        format!("{} $it = 1;", "if (f()) ".repeat(20_000)),
        format!("if (f()) {{}} {} $it = 1;", "elseif (f()) {}".repeat(20_000)),
        "function f() { return f() + f(); } $it = f();".into(),
        "$it = require __FILE__;".into(),
        format!("$it = 'ab'; {}", "$it .= $it;".repeat(100)),
        format!("$it = [1]; {}", "$it = [$it, $it];".repeat(100)),
        format!("$it = [1]; {}", "$it = [$it];".repeat(20_000)),
        format!("$it = 'aa'; {}", "$it = str_replace('a', $it, $it);".repeat(20)),
        format!("$a = [1, 2, 3, 4]; {} $it = 1;", "foreach ($a as $b) ".repeat(30)),
        "$it = file_get_contents('/');".into(),
    ] {
        let app = App::new(VERSIONS[0])
            .config("session", &format!("{code}\nreturn ['lifetime' => $it];"));
        let error = app.load().expect_err(&code[..20]).to_string();
        assert!(error.starts_with("config/session.php"), "{}: {error}", &code[..20]);
    }
}

fn expression() -> impl Strategy<Value = String> {
    let leaves = [
        "null",
        "true",
        "0",
        "-1",
        "PHP_INT_MAX",
        "(-PHP_INT_MAX - 1)",
        "1e308",
        "''",
        "'é'",
        "'-'",
        "'a://b:1/'",
        "[]",
        "$a",
        "f()",
    ];
    let functions = vec![
        "substr",
        "explode",
        "intdiv",
        "dirname",
        "trim",
        "sprintf",
        "parse_url",
        "array_map",
        "array_filter",
        "env",
        "Str::finish",
        "Str::slug",
        "max",
    ];
    let operators = vec!["+", "-", "*", "/", "%", "**", ".", "<=>", "??", "?:", "&&"];
    prop::sample::select(leaves.to_vec()).prop_map(str::to_owned).prop_recursive(
        3,
        12,
        3,
        move |inner| {
            prop_oneof![
                (inner.clone(), prop::sample::select(operators.clone()), inner.clone())
                    .prop_map(|(a, operator, b)| format!("({a} {operator} {b})")),
                (
                    prop::sample::select(functions.clone()),
                    prop::collection::vec(inner.clone(), 1..4)
                )
                    .prop_map(|(name, all)| format!("{name}({})", all.join(", "))),
                (inner.clone(), inner).prop_map(|(a, b)| format!("($a[{a}] = [{a} => {b}, {b}])")),
            ]
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(40))]

    #[test]
    fn no_values_make_it_fail(all in prop::collection::vec(expression(), 50)) {
        let app = App::with_session(&format!("'other' => [{}], 'lifetime' => 45,", all.join(",\n")));
        // The parser may refuse a constant expression, as PHP's does.
        if let Err(error) = app.load() {
            prop_assert!(error.setting().starts_with("config/session.php"), "{error}");
        }
    }
}
