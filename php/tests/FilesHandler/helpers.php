<?php

declare(strict_types=1);

define('WAY', explode('/', $_SERVER['REQUEST_URI'])[1]);
define('SCRIPT', explode('/', $_SERVER['REQUEST_URI'])[2]);
define('STEP', explode('/', $_SERVER['REQUEST_URI'])[3]);
define('TRACE', getenv('TRACES') . '/' . WAY . '-' . SCRIPT);

/** Where the app says `session_start()`. */
function start(): void
{
    static $isFirst = true;
    if ($isFirst && (WAY === 'start' || WAY === 'namespace')) {
        Sessionary\Session::start(namespace: WAY === 'start' ? null : 'app');
    } else {
        session_start();
    }
    $isFirst = false;
}

/** Notes values for the comparison. Printing them would send the head. */
function show(mixed ...$values): void
{
    $text = static fn (mixed $value): string => is_string($value) ? $value : serialize($value);
    $line = addcslashes(implode(' ', array_map($text, $values)), "\0..\37\177..\377");
    file_put_contents(TRACE, "$line\n", FILE_APPEND);
}

/** A step that starts a session with a key in it. */
function fill(): void
{
    start();
    $_SESSION['user'] = 'ada';
}

/** A step that shows what was stored. */
function dump(): void
{
    start();
    show($_SESSION);
}

function sendHead(): void
{
    echo 'head;';
    while (ob_get_level() > 0) {
        ob_end_flush();
    }
    flush();
}

/** Has the same browser ask for a named step, and waits for that. */
function meanwhile(string $step): void
{
    $context = stream_context_create(['http' => ['header' => "Cookie: $_SERVER[HTTP_COOKIE]"]]);
    file_get_contents("http://127.0.0.1:$_SERVER[SERVER_PORT]/" . WAY . '/' . SCRIPT . "/$step", context: $context);
}

/** An object that runs `$work` when it is destroyed. */
function destructor(Closure $work): object
{
    return new class ($work) {
        public function __construct(private Closure $work)
        {
        }

        public function __destruct()
        {
            ($this->work)();
        }
    };
}
