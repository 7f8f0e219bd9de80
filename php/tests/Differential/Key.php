<?php

declare(strict_types=1);

namespace Sessionary\Tests\Differential;

enum Key: string
{
    case Cart = 'cart';
}
