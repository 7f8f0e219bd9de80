<?php

declare(strict_types=1);

// The page of all three PHP sites. It is given $stack, $user, $visits and $token.
$escape = static fn (mixed $text): string => htmlspecialchars((string) $text);
$link = static fn (string $site): string => "<a href=\"//$site.localhost:$_SERVER[SERVER_PORT]/\">$site</a>";
?>
<!doctype html>
<meta name="viewport" content="width=device-width">
<title><?= $stack ?></title>
<nav><?= implode(' · ', array_map($link, ['account', 'shop', 'legacy', 'blog'])) ?></nav>
<h1><?= $stack ?></h1>
<p>You are <b id="user"><?= $escape($user ?? 'a guest') ?></b>, on page <b id="visits"><?= $visits ?></b>.</p>
<form method="post" action="<?= $user === null ? '/login' : '/logout' ?>">
  <input type="hidden" name="_token" value="<?= $escape($token) ?>">
<?php if ($user === null) : ?>
  <label>Name <input name="user" required></label> <button>Sign in</button>
<?php else : ?>
  <button>Sign out</button>
<?php endif ?>
</form>
