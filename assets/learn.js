// The Learn page's buttons, and the student's progress. Progress is kept apart from the workspaces,
// so that a link or a file never carries or replaces it.
mmpp.learn = (() => {
  const VERSION = 1;
  const WORKSPACE = "learn";
  let progress = { done: {}, best: {}, attempts: {} }; // Each by step.
  let before = null; // The attempt as it was last committed.
  let checked = null; // The attempt that the mark is about.

  // Another tab may have got further.
  function refresh() {
    try {
      const kept = JSON.parse(mmpp.store.read("localStorage", "progress"));
      if (kept?.version === VERSION) for (const part in progress) progress[part] = { ...progress[part], ...kept[part] };
    } catch {}
    return progress;
  }
  const save = () => mmpp.store.write("localStorage", "progress", JSON.stringify({ version: VERSION, ...progress }));

  const attemptIn = ({ sets, order, view }) => ({ sets, order, ...view.learn });
  const stepNow = () => mmpp.workspace.committed.view.learn.step;
  function keep({ step, ...attempt }) {
    refresh().attempts[step] = { ...progress.attempts[step], ...attempt };
    save();
  }

  // A mark stands only beside the answer that it was given for, even if it comes late.
  function showMark() {
    const mark = document.getElementById(mmpp.ids.learn.feedback);
    if (mark) mark.hidden = !mmpp.same(checked, attemptIn(mmpp.workspace.current));
  }

  // Each step keeps its attempt, and Undo does not reach into another step's.
  function follow() {
    if (mmpp.workspace.name !== WORKSPACE || !mmpp.workspace.current) return;
    const [last, now] = [before, attemptIn(mmpp.workspace.committed)];
    before = now;
    showMark();
    if (!last || mmpp.same(last, now)) return;
    if (last.step === now.step) return keep(now);
    // An attempt that came in a link, or from before attempts were kept, has not been kept yet.
    if (refresh().attempts[last.step]?.sets === undefined) keep(last);
    mmpp.workspace.forget();
  }

  // The work once the page is quiet: sets that were typed a moment ago are still on their way.
  async function request() {
    await mmpp.workspace.arrived();
    return { ...mmpp.workspace.committed, time: Date.now() };
  }

  addEventListener("DOMContentLoaded", () => mmpp.workspace.subscribe(follow));
  addEventListener("input", ({ target, isTrusted }) => {
    const { learn, aggregate } = mmpp.ids;
    if (!isTrusted || mmpp.workspace.name !== WORKSPACE || !mmpp.workspace.current) return;
    if (![learn.answer, aggregate.sets_field].includes(target.id)) return;
    if (target.id === learn.answer) keep({ step: stepNow(), text: target.value });
    checked = null;
    showMark();
  });

  mmpp.onClick("go", async (wish) => {
    scrollTo({ top: 0 });
    const work = await request();
    if (!mmpp.onPage(mmpp.ids.learn.go)) return;
    if (wish === "again") {
      keep({ step: stepNow(), text: "" });
      mmpp.set(mmpp.ids.learn.answer, { value: "" });
    }
    mmpp.set(mmpp.ids.learn.go, { data: { ...work, ...refresh(), exercises: mmpp.exercise.opened(), wish } });
  });

  return {
    async submission() {
      const work = await request();
      const [answer, sets] = [mmpp.ids.learn.answer, mmpp.ids.aggregate.sets_field].map((id) => document.getElementById(id));
      if (!answer) return dash_clientside.no_update;
      mmpp.set(mmpp.ids.learn.feedback, { children: null });
      checked = attemptIn(work);
      showMark();
      return { ...work, text: answer.value, refused: sets?.getAttribute("aria-invalid") === "true" };
    },
    attemptAt: (step) => refresh().attempts[step],
    typed: () => String(refresh().attempts[stepNow()]?.text ?? ""),
    record(passed) {
      const { done, best } = refresh();
      if (passed && !(passed.states > done[passed.step])) {
        done[passed.step] = passed.states;
        if (passed.best) best[passed.step] = passed.best;
        save();
      }
      return structuredClone({ done, best, titles: mmpp.exercise.titles() });
    },
  };
})();
