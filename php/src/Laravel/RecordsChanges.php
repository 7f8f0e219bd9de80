<?php

declare(strict_types=1);

namespace Sessionary\Laravel;

use BackedEnum;
use Closure;
use Illuminate\Support\Arr;
use UnitEnum;

/**
 * Laravel's methods that change a session. Each does what it always did, and adds its operation to
 * the journal, for the gateway to play on whatever the store holds by then.
 *
 * Their parameters have no types, because those differ between Laravel's versions.
 *
 * @internal
 */
trait RecordsChanges
{
    /** Null while one of these methods calls the others, and where there is no request. */
    private ?Journal $journal = null;
    /** @var array<string, array{0?: mixed}> The keys that end with this request, with any value that was never sent. */
    private array $fleeting = [];

    public function put($key, $value = null)
    {
        foreach (is_array($key) ? $key : [self::plain($key) => $value] as $name => $item) {
            $name = $this->beforeWriting($name);
            if ($this->passwordMarks()?->write($name, $item)) {
                continue;
            }
            // Middleware puts the same values on every request, which must not cost a call.
            $isSame = is_scalar($item) && Arr::get($this->attributes, $name) === $item;
            parent::put($name, $item);
            if (!$isSame) {
                $this->journal?->add('putAt', explode('.', (string) $name), $item);
            }
        }
    }

    public function push($key, $value)
    {
        // A collection is changed in place, and so travels whole.
        if (is_object(Arr::get($this->attributes, $key = self::plain($key)))) {
            return parent::push($key, $value);
        }
        $this->record('push', [$key, $value], fn () => parent::push($key, $value));
    }

    public function increment($key, $amount = 1)
    {
        return $this->record('increment', [self::plain($key), $amount + 0], fn () => parent::increment($key, $amount));
    }

    public function pull($key, $default = null)
    {
        $value = $this->get($key, $default);
        $this->forget([$key]);

        return $value;
    }

    public function forget($keys)
    {
        foreach (is_array($keys) ? $keys : [$keys] as $key) {
            // What this request never saw is not its to remove.
            if (Arr::has($this->attributes, [$key = (string) Guards::share(self::plain($key))])) {
                $path = array_key_exists($key, $this->attributes) ? [$key] : explode('.', $key);
                $this->record('forgetAt', [$path], fn () => parent::forget($key));
            }
        }
    }

    public function flash($key, $value = true)
    {
        $key = (string) self::plain($key);
        $this->record('flash', [$key, $value], fn () => parent::flash($key, $value));
    }

    public function now($key, $value)
    {
        // The store needs to know only if this takes the place of something that it holds.
        if (Arr::has($this->attributes, [$key = self::plain($key)])) {
            $this->journal?->add('forget', (string) $key);
        }
        $this->record(null, [], fn () => parent::now($key, $value));
        $this->fleeting[$key] = [$value];
    }

    public function ageFlashData()
    {
        $this->fleeting = array_fill_keys(Arr::get($this->attributes, '_flash.new', []), []);
        parent::ageFlashData();
    }

    public function reflash()
    {
        $this->keep(Arr::get($this->attributes, '_flash.old', []));
    }

    public function keep($keys = null)
    {
        $keys = array_values(array_filter(is_array($keys) ? $keys : func_get_args(), is_scalar(...)));
        // Flashing them again also works for what `now` never sent, or a parallel page has used up.
        foreach ($keys as $key) {
            if (Arr::has($this->attributes, [$key])) {
                $this->journal?->add('flash', $key, Arr::get($this->attributes, $key));
            }
        }
        $this->record(null, [], fn () => parent::keep($keys));
    }

    /** The gateway ages only the flash data that the request found. */
    private function forgetFleeting(): void
    {
        foreach (Arr::only($this->fleeting, Arr::get($this->attributes, '_flash.old', [])) as $key => $unsent) {
            if ($unsent !== [Arr::get($this->attributes, $key)]) {
                $this->forget([$key]);
            }
        }
        $this->fleeting = [];
    }

    /**
     * Makes a change, and adds `$op` in place of the operations that it is made of.
     *
     * @param list<mixed> $args
     */
    private function record(?string $op, array $args, Closure $change): mixed
    {
        [$journal, $this->journal] = [$this->journal, null];
        try {
            $result = $change();
        } finally {
            $this->journal = $journal;
        }
        if ($op !== null) {
            $journal?->add($op, ...$args);
        }

        return $result;
    }

    /** Laravel 12 and later take enums as keys. */
    private static function plain(mixed $key): mixed
    {
        return $key instanceof BackedEnum ? $key->value : ($key instanceof UnitEnum ? $key->name : $key);
    }
}
