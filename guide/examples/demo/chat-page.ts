export const chatPage = `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Drover chat</title>
<link rel="icon" href="data:,">
<style>
  :root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif; }
  body { max-width: 50rem; margin: 2rem auto; padding: 0 1rem; }
  main { display: grid; grid-template-columns: 2fr 1fr; gap: 1.5rem; }
  ul { height: 20rem; margin: 0 0 1rem; padding: 0.5rem 1rem; list-style: none;
       overflow-y: auto; overflow-wrap: anywhere; border: 1px solid #8886; border-radius: 6px; }
  form { display: flex; gap: 0.5rem; }
  input, button { font: inherit; padding: 0.3rem 0.8rem; }
  input { flex: 1; min-width: 0; }
</style>
<h1>Drover chat</h1>
<p id="status" role="status">Connecting…</p>
<main>
  <section>
    <h2>Room (WebSocket)</h2>
    <ul id="messages" aria-live="polite"></ul>
    <form>
      <input name="text" aria-label="Message" maxlength="1000" autocomplete="off" required autofocus>
      <button disabled>Send</button>
    </form>
  </section>
  <section>
    <h2>Feed (events)</h2>
    <ul id="activity"></ul>
  </section>
</main>
<script type="module">
  const $ = (selector) => document.querySelector(selector);
  let socket;

  function show(list, line) {
    const item = document.createElement('li');
    item.textContent = line;
    list.append(item);
    if (list.children.length > 200) list.firstChild.remove();
    list.scrollTop = list.scrollHeight;
  }

  function setConnected(connected) {
    $('#status').textContent = connected ? 'Connected' : 'Reconnecting…';
    $('button').disabled = !connected;
  }

  function connect() {
    socket = new WebSocket(location.origin.replace('http', 'ws') + '/chat/socket' + location.search);
    socket.onopen = () => setConnected(true);
    socket.onmessage = ({ data }) => {
      const { name, text } = JSON.parse(data);
      show($('#messages'), name + ': ' + text);
    };
    socket.onclose = () => {
      setConnected(false);
      setTimeout(connect, 2000);
    };
  }

  $('form').onsubmit = (event) => {
    event.preventDefault();
    socket.send($('input').value);
    $('input').value = '';
  };
  new EventSource('/chat/events').onmessage = ({ data }) => show($('#activity'), data);
  connect();
</script>
</html>
`;
