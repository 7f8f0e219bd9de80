<?php

declare(strict_types=1);

namespace App;

use Illuminate\Auth\GenericUser;
use Illuminate\Contracts\Auth\Authenticatable;
use Illuminate\Contracts\Auth\UserProvider;

/** Has a user for every id, with a remember token that never changes. */
final class Anybody implements UserProvider
{
    public function retrieveById($identifier): Authenticatable
    {
        return new GenericUser([
            'id' => ctype_digit((string) $identifier) ? (int) $identifier : $identifier,
            'password' => "hash-of-$identifier",
            'remember_token' => "token-of-$identifier",
        ]);
    }

    public function retrieveByToken($identifier, $token): ?Authenticatable
    {
        $user = $this->retrieveById($identifier);

        return hash_equals($user->getRememberToken(), $token) ? $user : null;
    }

    public function updateRememberToken(Authenticatable $user, $token): void
    {
    }

    public function retrieveByCredentials(array $credentials): ?Authenticatable
    {
        return null;
    }

    public function validateCredentials(Authenticatable $user, array $credentials): bool
    {
        return false;
    }

    public function rehashPasswordIfRequired(Authenticatable $user, array $credentials, bool $force = false): void
    {
    }
}
