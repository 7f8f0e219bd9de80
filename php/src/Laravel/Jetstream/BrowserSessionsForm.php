<?php

declare(strict_types=1);

namespace Sessionary\Laravel\Jetstream;

use Illuminate\Contracts\Auth\StatefulGuard;
use Illuminate\Support\Collection;
use Illuminate\Validation\ValidationException;
use InvalidArgumentException;
use Laravel\Jetstream\Http\Livewire\LogoutOtherBrowserSessionsForm;

/** For the Livewire stack, whose button also does nothing without the `database` driver. */
class BrowserSessionsForm extends LogoutOtherBrowserSessionsForm
{
    public function getSessionsProperty(): Collection
    {
        return BrowserSessions::all();
    }

    public function logoutOtherBrowserSessions(StatefulGuard $guard): void
    {
        $this->resetErrorBag();
        try {
            $guard->logoutOtherDevices($this->password);
        } catch (InvalidArgumentException) {
            // The words under which Jetstream's translations have it.
            throw ValidationException::withMessages(['password' => __('This password does not match our records.')]);
        }
        // `auth.session` does not run after a component's action, and would take the new hash for a new password.
        session()->put('password_hash_' . auth()->getDefaultDriver(), $guard->user()->getAuthPassword());

        $this->confirmingLogout = false;
        method_exists($this, 'dispatch') ? $this->dispatch('loggedOut') : $this->emit('loggedOut');
    }
}
