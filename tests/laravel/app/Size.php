<?php

declare(strict_types=1);

namespace App;

enum Size: string
{
    case Large = 'L';
}
