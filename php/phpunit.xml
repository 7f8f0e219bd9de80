<?xml version="1.0"?>
<!-- For PHPUnit 9 and 13 alike. `scripts/test-php` runs it with either. -->
<phpunit bootstrap="tests/bootstrap.php" failOnRisky="true" failOnWarning="true">
  <php>
    <ini name="memory_limit" value="1G"/>
  </php>
  <testsuites>
    <testsuite name="unit">
      <directory>tests/Unit</directory>
    </testsuite>
    <!-- These start gateways of their own, so build the binary first. -->
    <testsuite name="laravel">
      <directory>tests/Laravel</directory>
    </testsuite>
    <testsuite name="differential">
      <directory>tests/Differential</directory>
    </testsuite>
  </testsuites>
</phpunit>
