<?php

declare(strict_types=1);

namespace Laravel\Jetstream\Http\Controllers\Inertia;

use Illuminate\Http\Request;

/** The method of Jetstream's controller that ours overrides. Like it, it finds nothing on our driver. */
class UserProfileController
{
    public function sessions(Request $request)
    {
        return collect();
    }
}
