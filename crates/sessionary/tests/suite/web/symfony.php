<?php

declare(strict_types=1);

// Says what Symfony makes of each request in a JSON file: its URL and its client, or null if it refuses.

use Symfony\Component\HttpFoundation\Exception\RequestExceptionInterface;
use Symfony\Component\HttpFoundation\Request;

[, $library, $file, $proxies, $headers] = $argv;
set_include_path($library);
require 'Symfony/Component/HttpFoundation/autoload.php';

$flag = static fn (string $name): int => constant(Request::class . '::HEADER_' . strtoupper(strtr($name, '-', '_')));
Request::setTrustedProxies(explode(',', $proxies), array_sum(array_map($flag, explode(',', $headers))));

$read = static function (array $case): ?array {
    $server = ['REMOTE_ADDR' => $case['peer'], 'REQUEST_URI' => '/page'];
    foreach ($case['headers'] as [$name, $value]) {
        // A web server joins the lines of one header.
        $key = 'HTTP_' . strtoupper(strtr($name, '-', '_'));
        $server[$key] = isset($server[$key]) ? "$server[$key], $value" : $value;
    }
    $request = new Request(server: $server);
    try {
        return [$request->getUri(), $request->getClientIp()];
    } catch (RequestExceptionInterface) {
        return null;
    }
};
echo json_encode(array_map($read, json_decode(file_get_contents($file), true)));
