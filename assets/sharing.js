// The Share menu. The server packs and checks work (`callbacks/sharing.py`), and keeps none of it.
mmpp.sharing = (() => {
  const MOST_BYTES = 145 * 2 ** 20;
  const SET_ASIDE = 10;
  const element = (name) => document.getElementById(mmpp.ids.share[name]);
  let fading;

  function say(text, seconds = 10) {
    clearTimeout(fading);
    element("toast").textContent = text;
    if (text && seconds) fading = setTimeout(say, 1000 * seconds, "");
  }

  const ask = async (message) => (await mmpp.transport.post("_share", message)) ?? { error: "The server refused it." };
  const busy = (act) => mmpp.transport.busy(() => (mmpp.workspace.settle(), act()));

  function download(text, name, type) {
    const href = URL.createObjectURL(new Blob([text], { type }));
    Object.assign(document.createElement("a"), { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60_000);
  }

  // Runs a job whose result is a file, and saves that. Returns its error, if any.
  async function saveFrom(job, given, type) {
    await mmpp.jobs.start(job, given);
    const { value, error } = mmpp.jobs.results([job])[job] ?? {};
    const text = value && (await mmpp.store.item(value.item));
    if (!text) return error;
    download(text, value.name, type);
    await mmpp.store.dropItem(value.item);
  }

  // History goes with its tab, so work that other work replaces is also kept for all tabs. The last is
  // the next to come back. `aside` says when each was put there, and from which tab if it was overtaken.
  function earlier() {
    try {
      return JSON.parse(mmpp.store.read("localStorage", "earlier")).filter((each) => each?.model).map(mmpp.shelf.migrated);
    } catch {
      return [];
    }
  }
  const offerEarlier = () => mmpp.set(mmpp.ids.share.back, { disabled: !earlier().length });
  function keepEarlier(works) {
    const latest = works.toSorted((a, b) => (a.aside?.time ?? 0) - (b.aside?.time ?? 0)).slice(-SET_ASIDE);
    mmpp.store.write("localStorage", "earlier", JSON.stringify(works.filter((each) => latest.includes(each))));
    offerEarlier();
  }
  const marked = (work, tab) => ({ ...mmpp.shelf.migrated(work), aside: { time: Date.now(), tab } });
  const earlierThan = (work) => earlier().filter((each) => !mmpp.workspace.sameWork({ ...each, aside: null }, work));
  const setAside = (work, tab) => keepEarlier([...earlierThan(work).filter((each) => !tab || each.aside?.tab !== tab), marked(work, tab)]);

  const lastOpened = () => mmpp.store.read("localStorage", "opened");
  const ownWork = () => (mmpp.workspace.settle(), mmpp.workspace.of(mmpp.workspace.OWN));

  // Goes to a page that shows the workspace with this name.
  function showOwnWork(name = mmpp.workspace.OWN) {
    if (mmpp.workspace.name === name) return;
    history.pushState(null, "", mmpp.root + name);
    dispatchEvent(new PopStateEvent("popstate"));
  }

  // Returns whether the user's own work has changed.
  function replaceOwn(theirs) {
    const [mine, { sameWork, OWN }] = [ownWork(), mmpp.workspace];
    // What the newcomer does not bring stays at hand: the user's other models, and their trace.
    const trace = mine.trace?.file && !Object.keys(theirs.trace).length ? mine.trace : theirs.trace;
    const next = { ...mmpp.shelf.joined(mine, theirs), trace };
    const fingerprint = (work) => JSON.stringify({ ...work, view: null });
    if (!sameWork(mine, next) && fingerprint(mine) !== lastOpened()) setAside(mine);
    mmpp.workspace.replace(next, OWN);
    mmpp.store.write("localStorage", "opened", fingerprint(next));
    return !sameWork(mine, next);
  }

  // A link to a page with a workspace `apart` opens there. Only if it holds more does it replace the user's own.
  async function take({ error, workspace, items, apart }, what) {
    say("");
    if (error) return mmpp.notify(`${what} was not opened, and your work is as it was. ${error}`);
    await Promise.all(Object.entries(items).map(([hash, text]) => mmpp.store.keepItem(hash, text)));
    const replaced = !(apart && mmpp.workspace.sameWork(apart.value, workspace)) && replaceOwn(workspace);
    if (apart) mmpp.exercise.enter(apart);
    showOwnWork(apart?.name);
    mmpp.set(mmpp.ids.shell.notice, { hide: true });
    say(`${what} is open.${replaced ? ` Undo${apart ? ", on another page," : ""} brings back what you had.` : ""}`);
  }

  // The address loses its fragment, or a reload would open the link again over later changes.
  function follow() {
    const link = location.hash;
    if (!/^#(work|exercise)/.test(link) || !mmpp.workspace.committed) return;
    history.replaceState(history.state, "", location.pathname + location.search);
    dispatchEvent(new PopStateEvent("popstate"));
    return busy(async () => take(await ask({ follow: link, into: mmpp.workspace.name }), "The link"));
  }

  // Plain http has no clipboard API, but a selection can still be copied.
  async function copyFrom(field) {
    field.focus();
    field.select();
    field.scrollTop = 0;
    const written = await navigator.clipboard?.writeText(field.value).then(() => true, () => false);
    return written || document.execCommand("copy") ? "Copied." : "Copy the selected link.";
  }
  async function copy() {
    const field = element("link");
    element("words").textContent = `${await copyFrom(field)} ${field.dataset.about}`;
  }
  const isLocal = () => /^(localhost|127\.[\d.]+|\[::1\])$/.test(location.hostname);

  async function openFile(file) {
    if (file.size > MOST_BYTES) return take({ error: "It is larger than 145 MB, which is the limit for saved work." }, file.name);
    say(`Opening ${file.name}…`, 0);
    const bytes = await file.arrayBuffer().catch(() => null);
    await take(bytes ? await ask(new Blob([bytes])) : { error: "The browser could not read it." }, file.name);
  }

  const actions = {
    async link() {
      const { error, link, traceLeftOut } = await ask({ link: mmpp.workspace.committed });
      const [dialog, field] = [element("dialog"), element("link")];
      dialog.classList.toggle("refused", Boolean(error));
      element("words").textContent = error ?? "";
      field.value = error ? "" : `${location.origin}${location.pathname}#${link}`;
      field.dataset.about = traceLeftOut
        ? "Your trace was left out of the link. To send it too, save the work to a file."
        : "The link holds the work itself, so nothing is kept on the server.";
      if (isLocal()) {
        field.dataset.about += " It opens only on a computer that runs MMPP Explorer at this address. For a room, start it with --host 0.0.0.0, and copy the link at the address that it prints. For anyone else, download a report.";
      }
      if (!dialog.open) dialog.showModal();
      if (!error) await copy();
    },
    copy,
    close: () => element("dialog").close(),
    async save() {
      element("dialog").close();
      say("Saving…", 0);
      const { error, text, name } = await ask({ save: ownWork() });
      say("");
      if (error) mmpp.notify(`The work was not saved. ${error}`);
      else download(text, name, "application/json");
    },
    open: () => mmpp.chooseFile((file) => busy(() => openFile(file)), ".json,application/json"),
    // The work that it replaces goes to the far end, so going back again and again comes round to it.
    back() {
      const mine = ownWork();
      const works = earlierThan(mine);
      if (!works.length) return say("Your earlier work is the same as this.");
      const { aside, ...last } = works.pop();
      keepEarlier([marked(mine), ...works]);
      mmpp.workspace.replace(last, mmpp.workspace.OWN);
      showOwnWork();
      say("Your earlier work is back. What it replaced is kept with the rest of your earlier work.");
    },
    // The model, sets and queue in use go to the user's own work. The pins and tuned models there stay.
    copyOver() {
      const [mine, { model, sets, order, queue }] = [ownWork(), mmpp.workspace.committed];
      mmpp.workspace.edit({ model, sets, order, queue, "view.selected": null, "view.zoom": null }, mmpp.workspace.OWN);
      if (!mmpp.workspace.sameWork(mine, ownWork())) setAside(mine);
      showOwnWork();
      say("The lesson's sets are open in your own work. Undo brings back what you had.");
    },
    async report() {
      // The job watches no part of the work, so that an edit cannot stop it. This brings the items that it needs.
      const { model, trace, size } = mmpp.workspace.committed;
      const sized = mmpp.onPage(mmpp.ids.size.answer) || Object.keys(size ?? {}).length > 0;
      const file = sized && size?.source !== "model" ? trace?.file : null;
      const error = await saveFrom("report", { model, sized, file }, "text/html");
      if (error && error !== "Cancelled.") mmpp.notify(`There is no report. ${error}`);
    },
    waits: () => saveFrom("size-waits", {}, "text/csv"),
  };

  mmpp.onClick("share", (name) => mmpp.workspace.committed && busy(actions[name]));
  addEventListener("close", ({ target }) => target.matches(".share-dialog") && element("menu").closest("button").focus(), true);
  addEventListener("hashchange", follow);
  addEventListener("storage", ({ key }) => key === "mmpp-earlier" && mmpp.workspace.committed && offerEarlier());

  return {
    ask,
    copyFrom,
    download,
    isLocal,
    saveFrom,
    say,
    start: () => (offerEarlier(), follow()),
    // Keeps another tab's newer work, which an edit in this one is about to replace.
    overtake(work, tab) {
      const known = tab && earlier().some((each) => each.aside?.tab === tab);
      setAside(work, tab);
      if (!known) say("Another tab had newer work. It is kept under Share, as “Back to your earlier work”.");
    },
  };
})();
