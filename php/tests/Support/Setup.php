<?php

declare(strict_types=1);

namespace Sessionary\Tests\Support;

/** The ways in which each scenario is run. */
enum Setup: string
{
    /** What the others are compared with. Both sites are this app, and share its cookies. */
    case Stock = 'one app on the database driver';
    /** The same, with the package and a gateway that has the app's key. */
    case OneApp = 'one app on our driver';
    /** As in the guide. The gateway has the key of `account`, which is the hub. */
    case TwoApps = 'two apps with two keys on two domains';
}
