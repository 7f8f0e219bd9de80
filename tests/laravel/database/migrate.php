<?php

declare(strict_types=1);

use Illuminate\Database\Schema\Blueprint;
use Illuminate\Support\Facades\Schema;

(require __DIR__ . '/../bootstrap/app.php')->make(Illuminate\Contracts\Console\Kernel::class)->bootstrap();

// The tables of `artisan session:table` and `artisan cache:table`.
Schema::create('sessions', function (Blueprint $table): void {
    $table->string('id')->primary();
    $table->foreignId('user_id')->nullable()->index();
    $table->string('ip_address', 45)->nullable();
    $table->text('user_agent')->nullable();
    $table->text('payload');
    $table->integer('last_activity')->index();
});
Schema::create('cache_locks', function (Blueprint $table): void {
    $table->string('key')->primary();
    $table->string('owner');
    $table->integer('expiration');
});
