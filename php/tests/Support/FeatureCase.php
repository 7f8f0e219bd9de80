<?php

declare(strict_types=1);

namespace Sessionary\Tests\Support;

use Illuminate\Foundation\Application;
use Illuminate\Foundation\Testing\Concerns\InteractsWithAuthentication;
use Illuminate\Foundation\Testing\Concerns\InteractsWithSession;
use Illuminate\Foundation\Testing\Concerns\MakesHttpRequests;
use PHPUnit\Framework\Assert;

/** What `$this` is in one of an app's own feature tests. */
final class FeatureCase extends Assert
{
    use InteractsWithAuthentication;
    use InteractsWithSession;
    use MakesHttpRequests;

    public function __construct(private readonly Application $app)
    {
    }
}
