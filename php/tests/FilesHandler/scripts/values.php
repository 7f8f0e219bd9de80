<?php

declare(strict_types=1);

// In JSON, start() warns: SESSION_SERIALIZATION
return [
    static function (): void {
        start();
        $_SESSION = [
            'a.b' => ['c.d' => null, 5 => [], "\xff" => "\xfe\0"],
            'numbers' => [1.0, 0.1, -0.0, INF, PHP_INT_MAX, '7'],
            'objects' => [new ArrayObject([1]), new DateTimeImmutable('2001-02-03 UTC')],
            '~value:' => '~value:AAAA',
            '' => false,
        ];
    },
    static function (): void {
        dump();
        $_SESSION['objects'][0][] = 2;
    },
    dump(...),
];
