// Keeps controls equal to the workspace, and decides when a panel needs the server. Each signs up
// through `callbacks/wiring.py` as it is mounted. One pass serves them all, because Dash's time for a
// change grows as the square of the callbacks that it sets off.
mmpp.requests = (() => {
  const [bindings, watchers, followers] = [new Map(), new Map(), new Map()];
  const skip = () => dash_clientside.no_update;
  const propsOf = (id) => dash_component_api.getLayout(id).props;

  // The request for a panel that depends on `paths`, or null if `last` still holds.
  function next(last, paths) {
    if (!mmpp.workspace.current) return null;
    const jobs = paths.filter((path) => path.startsWith("results.")).map((path) => path.slice("results.".length));
    const request = { ...mmpp.workspace.current, screen: mmpp.screen.current, results: mmpp.jobs.results(jobs) };
    const holds = last && ["screen", ...paths].every((path) => mmpp.same(mmpp.at(request, path), mmpp.at(last, path)));
    return holds ? null : request;
  }

  // Only a change in the workspace moves a control, so a click that is still on its way stays.
  function align(control, binding) {
    if (!mmpp.workspace.current) return;
    const wanted = mmpp.at(mmpp.workspace.current, binding.path) ?? binding.usual();
    if (wanted === undefined) return;
    const news = !("known" in binding && mmpp.same(binding.known, wanted));
    binding.known = wanted;
    if (news && !mmpp.same(propsOf(control)[binding.prop], wanted)) mmpp.set(control, { [binding.prop]: wanted });
  }

  function ask(store, { paths, when }) {
    const inView = Object.entries(when).every(([path, value]) => mmpp.at(mmpp.workspace.current, path) === value);
    const request = inView && next(propsOf(store).data, paths);
    if (request) mmpp.set(store, { data: request });
  }

  function send(store, follower) {
    const request = follower.busy ? null : next(follower.last, follower.paths);
    if (!request) return;
    Object.assign(follower, { busy: true, last: request });
    mmpp.set(store, { data: request });
  }

  // A reply to earlier work ends Dash's own loading state, though its numbers are out of date.
  function sendAll() {
    forEachOnPage(followers, send);
    const dragging = mmpp.workspace.current !== mmpp.workspace.committed;
    document.body.toggleAttribute("data-behind", !dragging && [...followers.values()].some(({ busy }) => busy));
  }

  function forEachOnPage(members, act) {
    for (const [id, member] of members) {
      if (mmpp.onPage(id)) act(id, member);
      else members.delete(id);
    }
  }

  function signUp(members, id, member, act) {
    members.set(id, member);
    queueMicrotask(() => mmpp.onPage(id) && act(id, member));
    return skip();
  }

  addEventListener("DOMContentLoaded", () => mmpp.workspace.subscribe(sendAll));

  return {
    get idle() {
      return !mmpp.transport.pending && mmpp.jobs.idle && mmpp.forms.idle && mmpp.typing.idle && [...followers].every(([store, { busy }]) => !busy || !mmpp.onPage(store));
    },
    next,
    bind(value, usual, control, prop, path, pause) {
      if (!mmpp.triggeredBy(`${control}.${prop}`)) return signUp(bindings, control, { prop, path, usual }, align);
      const { current, committed, edit, preview } = mmpp.workspace;
      if (!current || mmpp.same(value ?? usual(), mmpp.at(pause ? current : committed, path) ?? usual())) return skip();
      if (pause) preview({ [path]: value }, pause);
      else edit({ [path]: value });
      if (pause && bindings.has(control)) bindings.get(control).known = value;
      return skip();
    },
    watch: (store, paths, when) => signUp(watchers, store, { paths, when }, ask),
    follow: (store, paths) => signUp(followers, store, { paths }, send),
    refresh() {
      forEachOnPage(bindings, align);
      sendAll();
      mmpp.forms.refresh();
      forEachOnPage(watchers, ask);
    },
    landed(store) {
      if (followers.has(store)) followers.get(store).busy = false;
      sendAll();
    },
    failed() {
      followers.forEach((follower) => (follower.busy = false));
      mmpp.forms.failed();
    },
  };
})();
