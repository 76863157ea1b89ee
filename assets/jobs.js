// Runs the long jobs of `mmpp_views/server/jobs`, and keeps their results. A result is kept under the parts
// of the workspace that it depends on, so a stale one is never shown, and undo brings one back.
mmpp.jobs = (() => {
  const KEPT = 40;
  const MOST_LOSSES = 3;
  const outcomes = new Map(); // By key: {value} or {error}.
  const runs = new Map(); // By name.
  const wanted = new Set();
  let published = {};
  let playing = 0;

  const declared = (name) => mmpp.declaredJobs[name];
  const keyOf = (name, workspace) => JSON.stringify([name, ...declared(name).paths.map((path) => mmpp.at(workspace, path))]);
  const bar = (name) => document.querySelector(`[data-job="${name}"]`);

  function outcome(name) {
    const key = keyOf(name, mmpp.workspace.current);
    const run = runs.get(name);
    return run?.key === key ? (run.soFar ?? null) : (outcomes.get(key) ?? null);
  }
  const results = (names) => Object.fromEntries(names.map((name) => [name, outcome(name)]));

  function keep(key, result) {
    outcomes.delete(key);
    outcomes.set(key, result);
    if (outcomes.size > KEPT) outcomes.delete(outcomes.keys().next().value);
  }

  // A refusal or a cancellation is news only until the user presses another job's button.
  function forgetFailures() {
    for (const [key, { error, ...rest }] of outcomes) {
      if (!error || declared(JSON.parse(key)[0]).automatic) continue;
      if (rest.value) outcomes.set(key, rest);
      else outcomes.delete(key);
    }
  }

  const ask = async (message) => (await mmpp.transport.post("_job", message)) ?? { error: "The server refused this job." };

  // `given` reaches the task as `scene.arguments`.
  async function start(name, given = {}) {
    mmpp.workspace.settle();
    stop(name);
    const request = { ...mmpp.workspace.current, arguments: given, results: results(declared(name).uses) };
    const token = [...crypto.getRandomValues(new Uint8Array(16))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
    const run = { token, key: keyOf(name, request), done: 0, note: "" };
    runs.set(name, run);
    if (!declared(name).automatic) forgetFailures();
    review();
    let state = { retry: 0 };
    let losses = 0;
    for (let delay = 40; state.running || "retry" in state; delay = Math.min(1.3 * delay, 400)) {
      await mmpp.pause(state.running ? delay : 1000 * state.retry);
      if (runs.get(name) !== run) return;
      state = await ask(state.running ? { token, version: run.version } : { token, job: name, request });
      if (runs.get(name) !== run) return void ask({ token, cancel: true }); // It may have only just started.
      if (state.retry === 0 && ++losses > MOST_LOSSES) state = { error: "The server keeps losing this job. Whoever runs it should check its log, and that its folder for jobs has room." };
      Object.assign(run, { done: state.done ?? 0, note: state.note ?? "" });
      if (state.running && state.value) Object.assign(run, { soFar: { value: state.value }, version: state.version });
      review();
    }
    runs.delete(name);
    const { edit: changes, items = {}, play = [], ...rest } = state.value ?? {};
    keep(run.key, state.error ? { ...run.soFar, error: state.error } : { value: changes ? rest : state.value });
    if (play.length) await show([...play, changes]);
    else if (changes) await mmpp.workspace.receive({ changes, items });
    review();
  }

  // Shows each change as a drag would, and keeps the last, unless the user does something else.
  async function show(steps) {
    const before = mmpp.workspace.committed;
    playing += 1;
    for (const changes of steps) {
      if (mmpp.workspace.committed !== before) break;
      mmpp.workspace.preview(changes);
      await mmpp.pause(Math.min(250, 3000 / steps.length));
    }
    if (mmpp.workspace.committed === before) mmpp.workspace.settle();
    playing -= 1;
  }

  function stop(name) {
    if (runs.has(name)) ask({ token: runs.get(name).token, cancel: true });
    runs.delete(name);
  }

  function cancel(name) {
    const run = runs.get(name);
    if (run) keep(run.key, { ...run.soFar, error: "Cancelled." });
    stop(name);
    review();
  }

  function draw(name) {
    const host = bar(name);
    if (!host) return;
    if (!host.firstChild) {
      host.innerHTML = '<progress max="1" aria-label="Progress"></progress><span role="status"></span><button type="button"></button>';
      host.lastChild.onclick = () => (runs.has(name) ? cancel(name) : start(name));
    }
    const [progress, words, button] = host.children;
    const [run, { automatic }] = [runs.get(name), declared(name)];
    const error = outcome(name)?.error;
    host.dataset.state = run ? "running" : error ? "stopped" : "idle";
    if (run?.done) progress.value = run.done;
    else progress.removeAttribute("value");
    const text = run ? run.note : automatic && !outcome(name)?.value ? "" : (error ?? "");
    if (words.textContent !== text) words.textContent = text;
    button.textContent = run ? "Cancel" : "Try again";
    button.hidden = !run && !automatic;
  }

  // Stops what is out of date, starts what a panel waits for, and tells the panels of any news.
  function review() {
    const work = mmpp.workspace.committed;
    if (!work) return;
    for (const [name, run] of runs) if (run.key !== keyOf(name, work) || (declared(name).automatic && !bar(name))) stop(name);
    for (const name of wanted) if (runs.has(name) || outcome(name) || !bar(name)) wanted.delete(name);
    const names = Object.keys(mmpp.declaredJobs);
    names.forEach(draw);
    if (work !== mmpp.workspace.current) return; // In a drag.
    const current = results(names);
    if (names.some((name) => current[name] !== published[name])) mmpp.set(mmpp.ids.shell.results, { data: (published = current) });
    const next = names.find((name) => wanted.has(name));
    if (next && ![...runs.keys()].some((name) => declared(name).automatic)) start(next);
  }

  mmpp.onClick("starts", (name) => start(name));
  addEventListener("pagehide", () => {
    for (const { token } of runs.values()) {
      navigator.sendBeacon(`${mmpp.root}_job`, new Blob([JSON.stringify({ token, cancel: true })], { type: "application/json" }));
    }
  });
  addEventListener("DOMContentLoaded", () => mmpp.workspace.subscribe(review));

  return {
    get idle() {
      return !runs.size && !wanted.size && !playing;
    },
    want(names) {
      names.forEach((name) => wanted.add(name));
      review();
    },
    cancel,
    results,
    review,
    start,
  };
})();
