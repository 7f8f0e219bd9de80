<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Illuminate\Console\Command;
use Symfony\Component\Console\Formatter\OutputFormatter;

/** @internal */
final class DoctorCommand extends Command
{
    private const COLORS = [Checkup::OK => 'green', Checkup::WARN => 'yellow', Checkup::FAIL => 'red'];

    protected $signature = 'sessionary:doctor';
    protected $description = "Check this app's setup against Sessionary's gateway";

    public function handle(Checkup $checkup): int
    {
        $status = self::SUCCESS;
        foreach ($checkup->findings() as [$verdict, $text]) {
            $text = OutputFormatter::escape((string) preg_replace('/[[:cntrl:]]/', '?', $text));
            $this->line(sprintf('<fg=%s>%-4s</> %s', self::COLORS[$verdict], $verdict, $text));
            $status = $verdict === Checkup::FAIL ? self::FAILURE : $status;
        }

        return $status;
    }
}
