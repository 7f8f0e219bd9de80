<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Illuminate\Session\SessionManager;

/** @internal Not final, so that the facade can be mocked. */
class Manager extends SessionManager
{
    public const DRIVER = 'sessionary';

    protected function createSessionaryDriver(): Store
    {
        return new Store($this->config->get('session.cookie'), new Handler());
    }
}
