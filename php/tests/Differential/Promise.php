<?php

declare(strict_types=1);

namespace Sessionary\Tests\Differential;

/**
 * The only ways in which our driver may differ from Laravel's. Each is a row of the table in
 * docs/laravel.md, under the same words, and has a scenario that shows it.
 */
enum Promise: string
{
    case NoLostWrites = 'Parallel requests lose no writes';
    case EndedStaysEnded = 'An ended session stays ended';
    case TokenPerDevice = 'Each device is remembered on its own';
    case OtherDevicesEnd = 'Other devices end at once';
}
