<?php

declare(strict_types=1);

use Illuminate\Database\Migrations\Migration;
use Illuminate\Database\Schema\Blueprint;
use Illuminate\Support\Facades\Schema;

// The table that the gateway's `database` driver needs beside Laravel's own: ended ids and users' devices.
return new class extends Migration
{
    public function getConnection(): ?string
    {
        return config('session.connection');
    }

    public function up(): void
    {
        $schema = Schema::connection($this->getConnection());
        // `sessionary migrate` or another app may have made it.
        if ($schema->hasTable($this->table())) {
            return;
        }
        $isMySql = in_array($schema->getConnection()->getDriverName(), ['mysql', 'mariadb'], true);
        $schema->create($this->table(), static function (Blueprint $table) use ($isMySql): void {
            if ($isMySql) {
                // Names hold session ids, in which case matters.
                [$table->engine, $table->charset, $table->collation] = ['InnoDB', 'utf8mb4', 'utf8mb4_bin'];
            }
            $table->string('name')->primary();
            $table->longText('value');
            $table->bigInteger('expires_at')->index();
        });
    }

    public function down(): void
    {
        Schema::connection($this->getConnection())->dropIfExists($this->table());
    }

    private function table(): string
    {
        return config('session.table', 'sessions') . '_marks';
    }
};
