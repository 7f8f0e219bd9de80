'use strict';

async function render() {
  const { user } = await (await fetch('/state')).json();
  document.querySelector('#user').textContent = user ?? 'guest';
}

document.querySelector('#login').addEventListener('click', async () => {
  await fetch('/login', { method: 'POST', body: 'grace' });
  await render();
});

for (const name of ['change', 'sync']) {
  document.addEventListener(`sessionary:${name}`, (event) => {
    const item = document.createElement('li');
    item.textContent = `${name} ${JSON.stringify(event.detail)}`;
    document.querySelector('#events').append(item);
    if (document.body.dataset.cancel) event.preventDefault();
  });
}

render();
