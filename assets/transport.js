// Wraps Dash's requests to the server. A request is repeated until the server answers, and repeated
// with an item attached when the server has lost that item. So a restart loses nothing.
mmpp.transport = (() => {
  const plainFetch = window.fetch.bind(window);
  const UNAVAILABLE = [502, 503, 504];
  const BUSY = 429;
  const MAX_REQUEST_BYTES = 150 * 2 ** 20; // As in `mmpp_views/workspace/request_limit.py`.
  const transport = { pending: 0, busy, post };
  const { root, pause } = mmpp;
  let offline = false;
  let turnedAway = 0;

  // The pages link to each other from the prefix, so it needs its last slash.
  if (`${location.pathname}/` === root) history.replaceState(null, "", root + location.search + location.hash);

  // A busy server says when to come back. The random part keeps a room from all coming at once.
  async function persist(url, options) {
    // A server hangs up on a body that is too long, which would look like a restart.
    if (options.body.length > MAX_REQUEST_BYTES / 3 && new Blob([options.body]).size > MAX_REQUEST_BYTES) return new Response(null, { status: 413 });
    let response = await reach(url, options);
    if (response.status !== BUSY) return response;
    turnedAway += 1;
    while (response.status === BUSY) {
      const seconds = Number(response.headers.get("Retry-After")) || 2;
      mmpp.notify(`The server is busy with other large models and files. Your work is safe, and the page tries again every ${seconds} s.`);
      await pause(1000 * seconds * (1 + Math.random() / 4));
      response = await reach(url, options);
    }
    if (!--turnedAway) mmpp.set(mmpp.ids.shell.notice, { hide: true });
    return response;
  }

  async function reach(url, options) {
    for (let delay = 250; ; delay = Math.min(2 * delay, 4000)) {
      const response = await plainFetch(url, options).catch(() => null);
      if (response && !UNAVAILABLE.includes(response.status)) {
        if (offline) mmpp.set(mmpp.ids.shell.notice, { hide: true });
        offline = false;
        return response;
      }
      if (!offline && delay > 250) {
        offline = true;
        mmpp.notify("The server is not answering. Your work is safe in this browser, and the page will carry on when it does.");
      }
      await pause(delay);
    }
  }

  async function exchange(url, options) {
    const items = {};
    let response = await persist(url, options);
    for (let hash; (hash = response.headers.get("X-Missing-Item")) && !(hash in items); ) {
      items[hash] = await mmpp.store.item(hash);
      response = await persist(url, { ...options, body: JSON.stringify({ ...JSON.parse(options.body), items }) });
    }
    if (!response.ok) {
      mmpp.notify(
        response.status === 413
          ? "That is too much to send to the server. Send less, or use the library."
          : `The server refused a request (${response.status}). Your work is safe. If this goes on, reload the page.`,
      );
      mmpp.requests.failed();
      return new Response(null, { status: 204 });
    }
    const wanted = response.headers.get("X-Jobs-Wanted");
    if (wanted) mmpp.jobs.want(wanted.split(","));
    return response;
  }

  // To one of the server's own routes: a text or a Blob as it is, and all else as JSON. Null if it was refused.
  async function post(route, message) {
    const [type, body] = typeof message === "string" || message instanceof Blob ? ["octet-stream", message] : ["json", JSON.stringify(message)];
    const response = await exchange(root + route, { method: "POST", headers: { "Content-Type": `application/${type}` }, body });
    return response.status === 200 ? response.json() : null;
  }

  // The page does not count as idle until `act` is done.
  async function busy(act) {
    transport.pending += 1;
    try {
      return await act();
    } finally {
      transport.pending -= 1;
    }
  }

  // A reply may land after the user has left the page whose components it sets.
  async function forThisPage(response) {
    if (response.status !== 200) return response;
    let text = await response.text();
    if (text.includes('"sideUpdate"')) {
      const reply = JSON.parse(text);
      const present = Object.entries(reply.sideUpdate ?? {}).filter(([id]) => mmpp.onPage(id));
      text = JSON.stringify({ ...reply, sideUpdate: Object.fromEntries(present) });
    }
    return new Response(text, { headers: { "Content-Type": "application/json" } });
  }

  window.fetch = (url, options) =>
    String(url).includes("_dash-update-component") ? busy(() => exchange(url, options).then(forThisPage)) : plainFetch(url, options);
  return transport;
})();
