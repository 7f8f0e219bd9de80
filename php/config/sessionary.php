<?php

declare(strict_types=1);

return [
    // Where `sessionary serve` listens: http://host:port, or unix:///path/to/a.sock.
    'url' => env('SESSIONARY_URL', Sessionary\Gateway::DEFAULT_URL),

    // Its SESSIONARY_API_TOKEN, or else a file that holds it.
    'token' => env('SESSIONARY_API_TOKEN'),
    'token_file' => env('SESSIONARY_API_TOKEN_FILE'),

    // How many seconds to wait for the gateway before answering 503.
    'timeout' => env('SESSIONARY_TIMEOUT', 5),

    // Whether remember-me ends when the user's password or remember_token changes, as in Laravel.
    // Turn it off in an app that has its own copy of the users table, where those always differ.
    'check_recalls' => true,

    // Whether `artisan migrate` makes the table that the gateway's `database` driver needs.
    'migrations' => env('SESSIONARY_DRIVER', 'database') === 'database',

    // Whether the app's own tests get a fake in place of the gateway.
    'fake' => env('SESSIONARY_FAKE', true),

    // The rest are lists of paths, as `$request->is()` takes them.

    // Another site posts a form here, as in SAML or Sign in with Apple, and may start a session.
    'cross_site' => [],

    // Requests here are no activity, so polling cannot keep a session alive.
    'passive' => [],

    // Pages that always sync with the other domains, and that never do, whatever SESSIONARY_SYNC says.
    'sync' => [],
    'no_sync' => [],
];
