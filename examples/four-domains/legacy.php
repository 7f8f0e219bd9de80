<?php

declare(strict_types=1);

require __DIR__ . '/../../php/autoload.php';

$session = Sessionary\Session::start();
$path = parse_url($_SERVER['REQUEST_URI'], PHP_URL_PATH);
$field = static fn (string $name): string => is_string($_POST[$name] ?? null) ? $_POST[$name] : '';

if ($path === '/') {
    $_SESSION['visits'] = ($_SESSION['visits'] ?? 0) + 1;
    [$stack, $user, $visits, $token] = ['Plain PHP', $session->user(), $_SESSION['visits'], $session->token()];
    require __DIR__ . '/page.php';
} elseif ($_SERVER['REQUEST_METHOD'] !== 'POST') {
    http_response_code(404);
} elseif (!hash_equals($session->token(), $field('_token'))) {
    http_response_code(403);
    echo 'This page has expired. Go back and reload it.';
} else {
    if ($path === '/logout') {
        $session->logout();
    } elseif ($field('user') !== '') {
        // A real app checks a password here.
        $session->login($field('user'));
    }
    header('Location: /', true, 303);
}
