<?php

declare(strict_types=1);

namespace Sessionary\Tests\Support;

use Illuminate\Foundation\Auth\User as Authenticatable;

final class User extends Authenticatable
{
    public const PASSWORD = 'password';

    public $timestamps = false;
    protected $guarded = [];
}
