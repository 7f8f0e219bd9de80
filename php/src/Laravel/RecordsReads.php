<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use Illuminate\Support\Arr;
use Illuminate\View\Middleware\ShareErrorsFromSession;

/**
 * Laravel's methods that read a session. A background request uses up only the flash data that it
 * reads, so the gateway has to hear of that.
 *
 * @internal
 */
trait RecordsReads
{
    /** @var list<string> The flashed keys that a background request has not read. */
    private array $unread = [];

    public function get($key, $default = null)
    {
        $key = $this->beforeReading($key);
        if ($this->unread !== [] && !$this->isIdleRead()) {
            $this->markRead((string) self::plain($key));
        }

        return parent::get($key, $default);
    }

    public function all()
    {
        $this->markRead('');

        return parent::all();
    }

    public function only(array $keys)
    {
        array_map(fn ($key) => $this->markRead((string) $key), $keys);

        return parent::only($keys);
    }

    public function except(array $keys)
    {
        $rest = Arr::except($this->attributes, $keys);
        array_map(fn ($key) => $this->markRead((string) $key), array_keys($rest));

        return $rest;
    }

    /** A key reads whatever is above or below it, and the empty key reads everything. */
    private function markRead(string $key): void
    {
        foreach ($this->unread as $index => $flashed) {
            if ($key === '' || str_starts_with("$key.", "$flashed.") || str_starts_with("$flashed.", "$key.")) {
                unset($this->unread[$index]);
                $this->journal?->add('get', $flashed);
            }
        }
    }

    /** Laravel hands `errors` to the views on every request, even one that will render none. */
    private function isIdleRead(): bool
    {
        $caller = debug_backtrace(DEBUG_BACKTRACE_IGNORE_ARGS, 3)[2]['class'] ?? '';

        return $caller === ShareErrorsFromSession::class
            && ($this->request->expectsJson() || $this->request->header('Sec-Fetch-Dest', 'empty') !== 'empty');
    }
}
