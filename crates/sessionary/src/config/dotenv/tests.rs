use std::fs;

use base64::{Engine, engine::general_purpose::STANDARD};
use rand::{RngExt, SeedableRng, rngs::StdRng, seq::IndexedRandom};
use sessionary_testkit::{output, program};

use super::*;
use crate::config::Env;

fn parse(bytes: impl AsRef<[u8]>) -> Result<Variables, ConfigError> {
    read(".env", bytes.as_ref(), &Variables::new())
}

/// Files, and the value of `A` in each.
const SOUND: &[(&[u8], &str)] = &[
    (b"\xef\xbb\xbfA=1\r\nB=2\r\n", "1"),
    (b"B=1\rA=2\r", "2"),
    (b"export BC=1\nA=${BC}", "1"),
    (b"  A = 1  ", "1"),
    (b"'A'=1", "1"),
    (b"A=1\nA=2", "2"),
    (b"A=", ""),
    (b"A=#note", ""),
    (b"A=a#note", "a"),
    (b"A=\"a #b\" # note", "a #b"),
    (b"A=pa$sword", "pa$sword"),
    (br"A=App\Models\User", r"App\Models\User"),
    (b"A=base64:YQ==", "base64:YQ=="),
    (br#"A="\"\\\n\$""#, "\"\\\n$"),
    (b"B=1\nA='${B}\\n'", r"${B}\n"),
    (b"B=1\nA=\"${B}-\\${B}-${C}\"", "1-${B}-${C}"),
    (b"B=x\nC_x=2\nA=${C_${B}}", "2"),
    (b"A=\"one\r\n# two\r\n\"\r\nB=1", "one\n# two\n"),
    (b"# caf\xe9\nA=caf\xe9", "caf?"),
    (b"A=\xe4\xb8x\xf0\x9f\xed\xa0\x80\xc0\xaf", "?x??????"),
    (b"A=1\n# B=\"never closed\n# more", "1"),
];

#[test]
fn reads_files_as_people_save_them() {
    for (file, expected) in SOUND {
        assert_eq!(parse(file).unwrap()["A"], *expected, "{}", file.escape_ascii());
    }
}

#[test]
fn a_quoted_value_can_end_in_base64_padding() {
    assert_eq!(parse("A=\"one\nYQ==\"\nB=1").unwrap()["A"], "one\nYQ==");
}

#[test]
fn an_error_names_the_line_and_never_quotes_it() {
    for (line, problem) in [
        ("A=top secret", "put quotes round"),
        ("A=\"top\"secret", "more text after"),
        ("A='secret", "never closed"),
        ("A=\"secret\nB=1", "never closed"),
        ("A=\"C:\\secret\"", "backslash"),
        ("top secret=1", "expected NAME=value"),
        ("=secret", "expected NAME=value"),
    ] {
        let error = parse(format!("M=\"two\r\nlines\"\n\n{line}")).unwrap_err();
        let message = error.to_string();
        assert_eq!(error.setting(), ".env, line 4");
        assert!(message.contains(problem) && !message.contains("secret"), "{message}");
    }
}

#[test]
fn utf16_is_named_with_or_without_its_mark() {
    for text in ["A=1", "\u{feff}A=1"] {
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            let file: Vec<u8> = text.encode_utf16().flat_map(order).collect();
            assert!(parse(file).unwrap_err().to_string().contains("UTF-16"));
        }
    }
}

#[test]
fn outer_variables_win_in_expansions_too() {
    let outer = Variables::from([("A".to_owned(), "outer".to_owned())]);
    let variables = read(".env", b"A=inner\nA\nB=${A}", &outer).unwrap();
    assert_eq!([&variables["A"], &variables["B"]], ["outer", "outer"]);
}

#[test]
fn expansion_is_bounded() {
    let error = parse(format!("A=ha\n{}", "A=${A}${A}\n".repeat(100))).unwrap_err();
    assert_eq!(error.setting(), ".env, line 20");
    assert!(error.to_string().contains("1 MiB"));
}

/// Prints, for each file, what `env()` gives for A and B, or null if the file is refused.
const LARAVEL: &str = r#"
    require 'Illuminate/Support/autoload.php';
    require 'Dotenv/autoload.php';
    $results = [];
    foreach (file($argv[1]) as $file) {
        Illuminate\Support\Env::disablePutenv();
        $_ENV = $_SERVER = [];
        $text = Dotenv\Util\Str::utf8(base64_decode($file))->success()->get();
        try {
            $entries = (new Dotenv\Parser\Parser())->parse($text);
            (new Dotenv\Loader\Loader())->load(Illuminate\Support\Env::getRepository(), $entries);
            $results[] = [env('A'), env('B')];
        } catch (Dotenv\Exception\InvalidFileException) {
            $results[] = null;
        }
    }
    echo json_encode($results);
"#;

fn random_file(rng: &mut StdRng) -> Vec<u8> {
    const STARTS: &[&str] =
        &["A=", "B=", "A=\"", "B=\"", "A='", "export  B = ", "\"A\"=", "#", "A", ""];
    const PIECES: &[&str] = &[
        "x", "€", "n", "A", "null", "(Empty)", "${A}", "${B}", "${", "}", "$", "\"", "\"", "'",
        "\\", "\\\\", " ", "\t", "\x0c", "#", "=",
    ];
    let mut file = String::new();
    for _ in 0..rng.random_range(1..4) {
        let start = STARTS.choose(rng).unwrap();
        file.push_str(start);
        file.extend((0..rng.random_range(0..4)).map(|_| *PIECES.choose(rng).unwrap()));
        file.extend(start.chars().last().filter(|c| "\"'".contains(*c) && rng.random_bool(0.7)));
        file.push_str(["\n", "\r\n", "\r"].choose(rng).unwrap());
    }
    file.into_bytes()
}

#[test]
fn agrees_with_laravel_on_generated_files() {
    let mut rng = StdRng::seed_from_u64(5);
    // Releases of phpdotenv differ on a line with `="` inside a value of several lines.
    let settled = |file: &Vec<u8>| {
        let text = decode(file);
        text.lines().filter(|line| line.contains("=\"") && quotes(line) < 2).count() < 2
    };
    let generated = (0..4000).map(|_| random_file(&mut rng)).filter(settled);
    let files: Vec<_> = SOUND.iter().map(|(file, _)| file.to_vec()).chain(generated).collect();

    let list = tempfile::NamedTempFile::new().unwrap();
    fs::write(&list, files.iter().map(|file| STANDARD.encode(file) + "\n").collect::<String>())
        .unwrap();
    let printed = output(program("php", "php-cli").args(["-r", LARAVEL]).arg(list.path()));
    let results: Vec<Option<[Option<String>; 2]>> = serde_json::from_str(&printed).unwrap();
    assert_eq!(results.len(), files.len());

    let mut agreed = 0;
    for (file, laravel) in files.iter().zip(results) {
        match Env::parse_file(".", file) {
            Ok(env) => {
                let ours = ["A", "B"].map(|name| env.get(name).map(str::to_owned));
                assert_eq!(Some(ours), laravel, "{}", file.escape_ascii());
                agreed += 1;
            }
            // We differ on purpose: Laravel silently drops all that follows an unclosed quote.
            Err(error) if error.to_string().contains(UNCLOSED) => {}
            Err(error) => assert_eq!(laravel, None, "{}: {error}", file.escape_ascii()),
        }
    }
    assert!(agreed > 1000, "only {agreed} of the files were valid");
}
