// Holds the workspaces and their histories. Every change goes through here, as new values by path, and
// comes out in the workspace store, where Dash's callbacks see it. The user's own workspace is in use on
// every page but those that have one apart, named by their path, as the lessons do.
mmpp.workspace = (() => {
  const STEPS = 200;
  const HISTORY_CHARACTERS = 1_500_000; // Stored. A tab has about 5 million in all.
  const OWN = "";
  const TAB = Math.random().toString(36).slice(2);
  const listeners = [];
  const all = new Map();
  const named = (name) => all.get(name) ?? all.set(name, { name, value: null, past: [], future: [] }).get(name);
  let inUse = named(OWN);
  let previewed = null; // What a drag in progress would make of the value in use.
  let shown = false;
  let settling;

  const sameWork = (a, b) => mmpp.same({ ...a, view: null }, { ...b, view: null });
  const parse = (text) => {
    try {
      return JSON.parse(text);
    } catch {
      return "damaged";
    }
  };
  const keyOf = (name, what = "workspace") => (name ? `${what}-${name}` : what);
  // A tab reloads its own work, and a new tab starts from the latest of any.
  const storedText = (name) => mmpp.store.read("sessionStorage", keyOf(name)) ?? mmpp.store.read("localStorage", keyOf(name));

  function changed(base, changes) {
    const next = structuredClone(base);
    if (changes.model && !("shelf" in changes)) Object.assign(next, mmpp.shelf.opening(next, changes.model));
    for (const [path, part] of Object.entries(changes)) {
      const keys = path.split(".");
      const last = keys.pop();
      keys.reduce((parent, key) => (parent[key] ??= {}), next)[last] = part;
    }
    return mmpp.shelf.migrated(next);
  }

  // The last steps that fit in their half of the room.
  function storable(steps) {
    let room = HISTORY_CHARACTERS / 2;
    return steps.slice(steps.findLastIndex((step) => (room -= JSON.stringify(step).length) < 0) + 1);
  }

  // What another tab has changed since `before` gives way only to an edit, and is then set aside.
  function save({ name, value, past, future }, before, edited) {
    const text = JSON.stringify(value);
    mmpp.store.write("sessionStorage", keyOf(name), text);
    mmpp.store.write("sessionStorage", keyOf(name, "history"), JSON.stringify({ past: storable(past), future: storable(future) }));
    const latest = parse(mmpp.store.read("localStorage", keyOf(name)));
    const behind = latest?.model && ![before, value].some((mine) => sameWork(latest, mine));
    if (behind && !edited) return;
    const writer = mmpp.store.read("localStorage", keyOf(name, "writer"));
    if (behind && name === OWN && writer !== TAB) mmpp.sharing.overtake(latest, writer);
    mmpp.store.write("localStorage", keyOf(name), text);
    if (edited) mmpp.store.write("localStorage", keyOf(name, "writer"), TAB);
  }

  function show() {
    const { shell } = mmpp.ids;
    previewed = null;
    shown = true;
    mmpp.set(shell.workspace, { data: inUse.value });
    mmpp.set(shell.undo, { disabled: !inUse.past.length });
    mmpp.set(shell.redo, { disabled: !inUse.future.length });
    listeners.forEach((listener) => listener());
  }

  function publish(next, work = inUse) {
    const before = work.value;
    work.value = next;
    save(work, before, !sameWork(before, next));
    if (work === inUse) show();
  }

  function commit(next, work = inUse) {
    clearTimeout(settling);
    if (!sameWork(next, work.value)) {
      work.past = [...work.past, work.value].slice(-STEPS);
      work.future = [];
    }
    if (mmpp.same(next, work.value)) cancel();
    else publish(next, work);
  }

  function cancel() {
    clearTimeout(settling);
    previewed = null;
    listeners.forEach((listener) => listener());
    mmpp.requests.refresh(); // A panel may have been drawn for the preview.
  }

  function settle() {
    if (previewed) commit(previewed);
  }

  function edit(changes, name = inUse.name) {
    settle();
    const work = named(name);
    if (work.value) commit(changed(work.value, changes), work);
  }

  // The view stays as it is, but for the parts that point into the model.
  function travel(from, to) {
    if (!from.length) return;
    const [next, { value }] = [from.pop(), inUse];
    const zoom = mmpp.same(next.model, value.model) ? value.view.zoom : next.view.zoom;
    to.push(value);
    publish({ ...next, view: { ...value.view, selected: next.view.selected, zoom } });
  }
  const undo = () => (settle(), travel(inUse.past, inUse.future));
  const redo = () => (settle(), travel(inUse.future, inUse.past));

  function load(name, { value, restored, stored = storedText(name) }) {
    const history = restored ? parse(mmpp.store.read("sessionStorage", keyOf(name, "history"))) : null;
    const usable = (steps) => (Array.isArray(steps) ? steps.filter((step) => step?.version === value.version).map(mmpp.shelf.migrated) : []);
    if (!restored && stored) mmpp.store.write("localStorage", keyOf(name, "unopened"), stored);
    save(Object.assign(named(name), { value, past: usable(history?.past), future: usable(history?.future) }), parse(stored), false);
  }

  // Waits for the changes that are on their way, such as a text that was typed a moment ago.
  async function arrived() {
    for (let quiet = 0, tries = 0; quiet < (tries < 200 ? 3 : 1); tries++) {
      await mmpp.pause(25);
      quiet = mmpp.transport.pending ? 0 : quiet + 1;
    }
    settle();
  }

  addEventListener("pagehide", settle);
  addEventListener("keydown", (event) => {
    const typing = event.target.closest?.("input[type=text], input:not([type]):not([readonly]), textarea, [role=dialog], dialog");
    // A field that holds what the work holds has nothing of its own to undo.
    const applied = event.target.id === mmpp.ids.aggregate.sets_field && event.target.value === inUse.value?.sets;
    if ((typing && !applied) || event.altKey || !(event.ctrlKey || event.metaKey)) return;
    const key = event.key.toLowerCase();
    if (key !== "z" && key !== "y") return;
    event.preventDefault();
    (key === "y" || event.shiftKey ? redo : undo)();
  });

  const sent = new Map(); // The stored texts that the server is checking. Another tab may write meanwhile.

  return {
    OWN,
    get name() {
      return inUse.name;
    },
    get current() {
      return shown ? (previewed ?? inUse.value) : null;
    },
    get committed() {
      return inUse.value;
    },
    of: (name) => named(name).value,
    subscribe: (listener) => listeners.push(listener),
    stored(names) {
      for (const name of [OWN, ...names]) sent.set(name, storedText(name));
      return { value: parse(sent.get(OWN)), apart: Object.fromEntries(names.map((name) => [name, parse(sent.get(name))])) };
    },
    // Nothing is shown until a link in the address has had its turn, since it may bring other work.
    async open({ apart = {}, ...own }) {
      for (const [name, opened] of Object.entries({ [OWN]: own, ...apart })) load(name, { ...opened, stored: sent.get(name) });
      sent.clear();
      shown = false;
      const following = mmpp.sharing.start();
      if (following) await following.catch(reportError);
      if (!shown) show();
    },
    // Takes up the workspace of the page in the address. No page is ever shown with another's.
    async enter(names) {
      const wanted = () => named(names.find((name) => location.pathname.replace(/\/+$/, "") === mmpp.root + name) ?? OWN);
      const page = document.getElementById(mmpp.ids.shell.page);
      if (shown && wanted() !== inUse) await arrived();
      while (shown && wanted() !== inUse && page.firstChild) {
        mmpp.set(page.id, { children: null });
        await mmpp.pause(10);
      }
      if (wanted() === inUse) return;
      inUse = wanted();
      if (shown) show();
    },
    // Other work, whole, as one step to undo.
    replace: (next, name = inUse.name) => (settle(), commit(next, named(name))),
    edit,
    async receive({ changes, items }, name = inUse.name) {
      await Promise.all(Object.entries(items).map(([hash, text]) => mmpp.store.keepItem(hash, text)));
      edit(changes, name);
    },
    // Leaves nothing to undo or redo.
    forget(name = inUse.name) {
      const work = Object.assign(named(name), { past: [], future: [] });
      publish(work.value, work);
    },
    // Shows a change without making it a step yet. With `pause`, it becomes one after that many ms.
    preview(changes, pause) {
      clearTimeout(settling);
      previewed = changed(previewed ?? inUse.value, changes);
      if (pause) settling = setTimeout(settle, pause);
      listeners.forEach((listener) => listener());
    },
    arrived,
    sameWork,
    settle,
    cancel,
    undo,
    redo,
  };
})();
