<?php

declare(strict_types=1);

// start() throws: before any output
return [
    static function (): void {
        sendHead();
        start();
    },
];
