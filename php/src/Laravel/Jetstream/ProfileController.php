<?php

declare(strict_types=1);

namespace Sessionary\Laravel\Jetstream;

use Illuminate\Http\Request;
use Illuminate\Support\Collection;
use Laravel\Jetstream\Http\Controllers\Inertia\UserProfileController;

/** For the Inertia stack. Its button calls `logoutOtherDevices`, which needs no help. */
class ProfileController extends UserProfileController
{
    public function sessions(Request $request): Collection
    {
        return BrowserSessions::all();
    }
}
