<?php

declare(strict_types=1);

namespace Sessionary\Tests\Differential;

/**
 * The only ways in which our driver may differ from Laravel's. Each is a row of the table in
 * docs/reference/laravel.md, under the same words, and has a scenario that shows it.
 */
enum Promise: string
{
    case NoLostWrites = 'Parallel requests lose no writes';
    case EndedStaysEnded = 'An ended session stays ended';
    case TokenPerDevice = 'Each device is remembered on its own';
    case OtherDevicesEnd = 'Other devices end at once';
    case FlashWaits = 'Flash data waits for a page';
    case NothingForNothing = 'Nothing is stored or sent for nothing';
    case CrossSitePosts = 'A form from another site cannot replace the session';
    case OutageIsNoLogout = 'An outage is not a logout';
    case GatewayDecides = 'The gateway decides about ids, cookies and formats';
}
