<?xml version="1.0"?>
<phpunit bootstrap="tests/bootstrap.php" cacheResult="false" failOnRisky="true" failOnWarning="true"
         convertDeprecationsToExceptions="true">
  <testsuites>
    <testsuite name="unit">
      <directory>tests/Unit</directory>
    </testsuite>
    <!-- These need a gateway and an app, which `cargo test -p sessionary-cli phpunit` provides. -->
    <testsuite name="laravel">
      <directory>tests/Laravel</directory>
    </testsuite>
  </testsuites>
</phpunit>
