<?php

declare(strict_types=1);

namespace Laravel\Jetstream\Http\Livewire;

use Illuminate\Contracts\Auth\StatefulGuard;

/** The members of Jetstream's component that ours overrides or uses. Like it, it does nothing on our driver. */
class LogoutOtherBrowserSessionsForm
{
    public $confirmingLogout = true;
    public $password = '';
    /** @var list<string> */
    public array $dispatched = [];

    public function logoutOtherBrowserSessions(StatefulGuard $guard)
    {
    }

    public function getSessionsProperty()
    {
        return collect();
    }

    public function resetErrorBag(): void
    {
    }

    public function dispatch(string $event): void
    {
        $this->dispatched[] = $event;
    }
}
