<?php

declare(strict_types=1);

?>
{{ $errors->first('email') }}|{{ old('email') }}
