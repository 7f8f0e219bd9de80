<?php

declare(strict_types=1);

namespace Sessionary\Native;

use Sessionary\Caching;
use Sessionary\GatewayException;
use Sessionary\Visit;

/**
 * Stores the session before the response's head goes out, whether the script has ended by then or
 * streams its output. The session stays open, and PHP has the handler write what changes later.
 *
 * @internal
 */
final class Ending
{
    /** How many bytes of a page are held back, where PHP holds any. */
    private const HELD = 1 << 20;

    private bool $isWithdrawn = false;
    private bool $hasReviewed = false;
    private bool $dropsOutput = false;

    public function __construct(
        private readonly Exchange $exchange,
        private readonly Handler $handler,
        private readonly Settings $settings,
    ) {
    }

    public function install(): void
    {
        // PHP's last write, and the head of an empty page, come after it has dropped its autoloaders.
        $late = [Caching::class, GatewayException::class, Links::class, Output::class, Packing::class];
        array_map(class_exists(...), $late);

        // The second registration puts it after the app's own shutdown functions.
        register_shutdown_function(fn () => register_shutdown_function($this->afterScript(...)));
        header_register_callback($this->beforeHead(...));
    }

    /** Makes way for another, before any session was opened. */
    public function withdraw(): void
    {
        $this->isWithdrawn = true;
    }

    /**
     * Widens the buffer of `output_buffering`, so that most pages are whole before their head goes
     * out. A buffer more would keep `flush()` from working, and `ob_get_clean()` from finding the app's.
     */
    public function widenBuffer(): void
    {
        $buffer = ob_get_status();
        $isPhps = ob_get_level() === 1 && $buffer['name'] === 'default output handler'
            && $buffer['chunk_size'] > 1 && $buffer['chunk_size'] === (int) ini_get('output_buffering');
        if ($isPhps) {
            $held = ob_get_clean();
            ob_start($this->beforeChunk(...), max($buffer['chunk_size'], self::HELD));
            echo $held;
        }
    }

    private function afterScript(): void
    {
        if (isset($_SESSION) && !$this->handler->wasOpened() && !$this->isWithdrawn) {
            Output::log('handler', 'the app has chosen another save handler, so its session is not in Sessionary');
        }
        if ($failure = $this->answer(mayWrite: false)) {
            Output::fail($failure);
        }
    }

    private function beforeChunk(string $chunk, int $phase): string
    {
        $bringsHead = $chunk !== '' && !($phase & PHP_OUTPUT_HANDLER_CLEAN) && !headers_sent();
        if ($bringsHead && $failure = $this->answer(self::isScriptRunning())) {
            $this->dropsOutput = true;

            return Output::failurePage($failure);
        }

        return $this->dropsOutput ? '' : $chunk;
    }

    /** The output that brings the head is past recall here, so a failure changes only the head. */
    private function beforeHead(): void
    {
        if ($failure = $this->answer(self::isScriptRunning())) {
            Output::failHead($failure);
        }
    }

    private function answer(bool $mayWrite): ?GatewayException
    {
        if (!$this->exchange->isUnderWay()) {
            return null;
        }
        $visit = $this->exchange->visit();
        $ops = $this->handler->changesAhead();
        // This is the last chance for the cookie that a later write would need.
        if ($mayWrite && $this->handler->isOpen() && !$visit->isStored && !$visit->isThrowaway) {
            $ops[] = Visit::op('token');
        }
        try {
            $this->exchange->answer($ops);
        } catch (GatewayException $failure) {
            $this->exchange->giveUp();

            return $failure;
        }
        if (!$this->hasReviewed) {
            $this->hasReviewed = true;
            $this->settings->review($visit, $this->exchange->hasNewId());
        }

        return null;
    }

    /** When PHP itself sends the page, after the last destructor, no line of another file has led here. */
    private static function isScriptRunning(): bool
    {
        return array_diff(array_column(debug_backtrace(DEBUG_BACKTRACE_IGNORE_ARGS), 'file'), [__FILE__]) !== [];
    }
}
