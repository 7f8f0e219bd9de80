//! PHP's language and library, with PHP as the judge. Each case gives the cookie its name.

use super::{App, VERSIONS, judge};

const ENV: &str =
    "NAME='My Shöp @ Home'\nN=90\nON=true\nOFF=(false)\nNONE=null\nBLANK=\nQUOTED=\"'null'\"
URL='postgres://us%40er:p:w@db.test:5433/shop?sslmode=require#top'\nHOSTS=' a:1, b:2 ,'";

const EXPRESSIONS: &[&str] = &[
    "3 * 24 * 60 + 7 % 4 - -2 ** 2 . '/' . 7 / 2 . '/' . 6 / 3 . '/' . 1 / 3 . '/' . (0.1 + 0.2)",
    "env('N') * 1.5 . ' ' . (env('N') + '1e1') . ' ' . 0x10 . 0b11 . 017 . 1_000",
    "(int) '12abc' . (int) 'abc' . (int) ' 1e3' . (int) 9.99 . (float) '.5' . (int) env('ON') . (int) env('NONE')",
    "env('OFF', 'x') . '|' . env('NONE', 'x') . '|' . env('BLANK', 'x') . '|' . env('QUOTED') . '|' . env('UNSET', fn () => 'x')",
    "(env('BLANK') ?: 'a') . (env('BLANK') ?? 'b') . (env('NONE') ?? 'c') . ('0' ? 'd' : 'e') . ('0.0' ? 'f' : 'g')",
    "implode(',', [0 == 'a', '1' == '01', null == false, 'abc' <=> 'abd', 10 > '9', '10' < '9a', 1 === 1.0, null == '0', [] == false])",
    "(env('ON') && !env('OFF') xor false or env('NONE')) ? 'yes' : 'no'",
    "match (env('N')) { 90 => 'number', '80', '90' => 'text', default => 'other' }",
    "implode(',', [isset($nothing), empty(env('BLANK')), isset(['a' => null]['a']), ['a' => ['b' => 2]]['a']['b'] ?? 0])",
    "\"tab\\t\\u{e9}\\x41\\101 \\$\" . 'it\\'s \\n'",
    "implode(',', array_keys([5 => 0, 'a' => 0, 0, '7' => 0, '07' => 0, 0, true => 0, ...['b' => 0, 0]]))",
    "implode(',', array_merge(['a' => 1, 2], ['a' => 3, 4]) + ['a' => 5, 9 => 6])",
    "implode('|', array_values(array_filter(array_map('trim', explode(',', env('HOSTS'))), 'strlen')))",
    "implode(',', array_map(fn ($n) => $n * 2, array_replace(array_combine(['a', 'b'], [1, 2]), ['b' => 5])))",
    "count(explode('/', 'a/b/c/d', 3)) . in_array('1', [1]) . in_array('1', [1], true) . array_key_exists('a', ['a' => null])",
    "Str::slug(env('NAME')) . Str::slug(env('NAME'), '_') . Str::snake('My Big App') . Str::kebab('MyApp') . Str::lower('ÄB')",
    "Str::of(env('NAME'))->before('@')->slug('_')->replace('_', '.')->append('_id')->prepend('x')",
    "Str::finish('a//', '/') . Str::start('b', '/') . Str::after('a:b:c', ':') . Str::endsWith('ab', ['x', 'b']) . Str::contains('a', '')",
    "strtolower('ÄB') . strtoupper('c') . trim(' /a/ ') . rtrim('/a//', '/') . ltrim('..a.', '.') . str_replace(['a', 'b'], 'b', 'abc')",
    "substr('abcdef', 1, -2) . substr('abc', -2) . substr('abc', 5) . strpos('abc', 'c') . strpos('abc', 'x') . sprintf('%s-%d%%', 'a', '7.5')",
    "implode('|', parse_url(env('URL'))) . urldecode(parse_url(env('URL'), PHP_URL_USER)) . parse_url('/a', PHP_URL_HOST)",
    "implode(',', [filter_var('Yes', FILTER_VALIDATE_BOOLEAN), filter_var('x', FILTER_VALIDATE_BOOL, FILTER_NULL_ON_FAILURE) ?? 'n', filter_var('08', FILTER_VALIDATE_INT)])",
    "max(5, env('N')) . min(5, env('N')) . intdiv(7, 2) . round(2.5) . floor(-1.5) . intval('42px') . blank(' ') . filled(0) . is_numeric('1e')",
    "storage_path() . storage_path('a/b') . base_path('c') . database_path('d') . __DIR__ . dirname(__DIR__) . dirname(__FILE__, 2)",
    "getenv('ON') . getenv('UNSET') . $_ENV['N'] . \\Illuminate\\Support\\Env::get('N') . base64_decode(base64_encode('x'))",
    "config('app.name') . config('app.missing', 'default') . Str::class",
    "trim(file_get_contents(base_path('secret'))) . file_exists(base_path('secret')) . is_file(base_path('none'))",
    "(require __DIR__ . '/../shared.php')['name']",
];

/// Each leaves its result in `$it`.
const PROGRAMS: &[&str] = &[
    "$n = env('N'); $a = ['k' => 'v']; $it = \"{$n}-$a[k]\" . <<<TEXT\n  $n\n   x\n  TEXT;",
    "$it = 'a'; $it .= 'b'; $it ??= 'c'; $n = 1; $n += 2; $n *= 3; $it .= $n++ . ++$n . --$n;",
    "$c['a']['b'][] = 1; $c['a']['b'][] = 2; $d = $c; $d['a']['b'][0] = 9; unset($c['a']['b'][1]); $it = implode(',', [...$c['a']['b'], ...$d['a']['b']]);",
    "[$a, , [$b]] = [1, 2, [3]]; ['k' => $c] = ['k' => 4]; list($d, $e) = explode(':', 'x:y'); $it = \"$a$b$c$d$e\";",
    "if (env('OFF')) { $it = 1; } elseif (env('N') > 100) { $it = 2; } else if (env('ON')): $it = 3; endif;",
    "$it = ''; foreach (['a' => 1, 'b' => 2, 'c' => 3, 'd' => 4] as $k => $v) { if ($v == 2) continue; if ($v == 4) break; $it .= $k . $v; }",
    "$it = ''; switch (env('N')) { case 80: $it .= 'a'; case 90: $it .= 'b'; case 100: $it .= 'c'; break; default: $it .= 'd'; }",
    "$n = 2; $times = function (int $m, $by = 10) use ($n): string { return $m * $n * $by; }; $n = 3; $it = $times('4') === '80';",
    "if (! function_exists('or_else')) { function or_else($v, ?string $d = null) { if ($v === '') { return $d; } return $v; } } $it = or_else(env('BLANK'), 5) === '5';",
    "$c = ['a' => ['k' => 1], 'b' => 2]; Illuminate\\Support\\Arr::set($c, 'a.n.m', 3); $it = $c['a']['k'] . $c['a']['n']['m'] . $c['b'];",
    "const DAY = 24 * 60; define('WEEK', 7 * DAY); $it = WEEK;",
    "$it = (PHP_VERSION_ID >= 80500 ? 'same' : 'same') . (extension_loaded('none') && false);",
    "$it = 'kept'; $other = date('Y'); if ($other > 2000) { $other = 1; } for ($i = 0; $i < 2; $i++) { $other++; }",
    "if (PHP_VERSION_ID < 50000) { throw new Exception('too old'); } $it = 'reached';",
];

#[test]
fn it_gives_what_php_gives() {
    let expressions = EXPRESSIONS.iter().map(|expression| format!("$it = {expression};"));
    let programs: Vec<_> = expressions.chain(PROGRAMS.iter().map(|it| it.to_string())).collect();
    for version in VERSIONS {
        let app = |program: &String| {
            App::new(version)
                .env(ENV)
                .file("secret", "s3cret\n")
                .file("shared.php", "<?php return ['name' => env('N')];")
                .config("app", "return ['name' => 'Shop'];")
                .config("session", &format!("use Illuminate\\Support\\Str;\n{program}\nreturn ['cookie' => (string) $it];"))
        };
        let apps: Vec<_> = programs.iter().map(app).collect();
        let verdicts = judge(version, "cookie", &apps.iter().collect::<Vec<_>>());
        let mut wrong = Vec::new();
        for ((program, app), theirs) in programs.iter().zip(&apps).zip(verdicts) {
            let ours = app.load().map(|config| config.cookie.name);
            if ours.as_ref() != Ok(&theirs["SESSION_COOKIE"]) {
                wrong.push(format!("{program}\n  PHP: {theirs:?}\n  we: {ours:?}"));
            }
        }
        assert!(wrong.is_empty(), "on {version}:\n{}", wrong.join("\n"));
    }
}

#[test]
fn it_follows_the_helpers_that_composer_loads() {
    let app = App::with_session("'lifetime' => App\\days(3),")
        .file("composer.json", r#"{"autoload": {"files": ["app/helpers.php"]}}"#)
        .file(
            "app/helpers.php",
            "<?php namespace App; function days(int $n) { return $n * 1440; }",
        );
    assert_eq!(app.setting("SESSION_LIFETIME").value, "4320");
}

#[test]
fn it_reads_files_as_editors_save_them() {
    let plain = "<?php\n// Café\nreturn [\n'lifetime' => 45,\n];\n";
    for bytes in [
        format!("\u{feff}{plain}").into_bytes(),
        plain.replace('\n', "\r\n").into_bytes(),
        plain.replace('\n', "\r").into_bytes(),
        format!("{plain}?>\n\n").into_bytes(),
        plain.chars().map(|c| c as u8).collect(),
    ] {
        let lifetime =
            App::new(VERSIONS[0]).file("config/session.php", bytes).setting("SESSION_LIFETIME");
        assert_eq!(
            (&*lifetime.value, &*lifetime.source),
            ("45", "config/session.php, line 4 (session.lifetime)")
        );
    }
}
