// A lecturer's own exercise: the dialog that sets one, and the list of those that a student has open.
mmpp.exercise = (() => {
  const VERSION = 1;
  const MOST_LISTED = 5;
  const JOB = "exercise-best";
  const GOAL = ["measure", "percentile", "within", "states"];
  const MEASURE = "exercise-measure"; // Dash keeps the other fields through a reload.
  const PAUSE = 300; // In ms, from the last key to the preview.

  /** @typedef {{sets: string, words: string, warnings: string[]}} Best */
  /** @type {{of: string, running?: boolean, value?: Best, error?: string} | null} */
  let search = null;
  let previewing = 0;
  let revising = ""; // The step of the exercise that the fields were filled from.

  /** @param {string} name */
  const part = (name) =>
    /** @type {HTMLInputElement & HTMLDialogElement} */ (
      document.getElementById(mmpp.ids.exercise[name])
    );
  /** @param {string[]} names */
  const texts = (names) => Object.fromEntries(names.map((name) => [name, part(name).value]));
  const goal = () => ({ ...texts(GOAL), from_here: part("from_here").checked });
  const request = () => ({
    ...mmpp.workspace.committed,
    arguments: { ...goal(), ...texts(["title", "text"]) },
  });

  /** All that the library's answer depends on. */
  function question() {
    const { model, queue, order, sets } = mmpp.workspace.committed;
    return JSON.stringify([model, queue, order, goal().from_here && sets, goal()]);
  }

  /** @param {string} tag @param {string} textContent @param {string} className */
  const element = (tag, textContent, className = "") =>
    Object.assign(document.createElement(tag), { textContent, className });

  /** Shows the answer only beside the goal that it is for. Until then, nothing can be shared. */
  function show() {
    if (search && search.of !== question()) {
      if (search.running) mmpp.jobs.cancel(JOB);
      search = null;
    }
    const { value, error, running } = search ?? {};
    const warnings = [...(value?.warnings ?? []), ...(error ? [error] : [])];
    part("result").replaceChildren(
      ...(value ? [element("code", value.sets), element("p", value.words)] : []),
      ...warnings.map((text) => element("p", text, "note warning")),
    );
    const dialog = part("dialog");
    dialog.dataset.measure = part("measure").value;
    dialog.dataset.search = value ? "done" : running ? "running" : "due";
    for (const button of dialog.querySelectorAll(
      '[data-exercise="link"], [data-exercise="save"]',
    )) {
      button.toggleAttribute("disabled", !value);
    }
    part("link").hidden = true;
    part("words").textContent = value ? "" : "You can share it once you have seen that answer.";
  }

  const preview = () => mmpp.set(mmpp.ids.exercise.draft, { data: request() });

  /** The link and the file, unless the draft is refused or changes meanwhile. */
  async function published() {
    const sent = request();
    const reply = await mmpp.sharing.ask({ exercise: sent });
    if (!mmpp.same(sent, request())) return null;
    part("words").textContent = reply.error ?? "";
    return reply.error ? null : reply;
  }

  /** Fills the fields from the exercise that is open, unless they are already a draft of it. */
  async function revise() {
    const work = mmpp.workspace.committed;
    const step = work.exercise?.measure ? work.view.learn.step : "";
    const { draft } = step && step !== revising ? await mmpp.sharing.ask({ revise: work }) : {};
    revising = step;
    if (!draft) return;
    const { measure, ...fields } = draft;
    mmpp.store.write("sessionStorage", MEASURE, measure);
    for (const [name, value] of Object.entries(fields)) {
      const props = name === "from_here" ? { checked: value } : { value };
      mmpp.set(mmpp.ids.exercise[name], props);
      Object.assign(part(name), props); // Dash draws it later than the preview reads it.
    }
  }

  /** @type {Record<string, () => unknown>} */
  const actions = {
    async open() {
      mmpp.workspace.settle();
      await revise();
      part("measure").value = mmpp.store.read("sessionStorage", MEASURE) ?? part("measure").value;
      show();
      preview();
      part("dialog").showModal();
    },
    close: () => part("dialog").close(),
    async find() {
      const mine = { of: question(), running: true };
      search = mine;
      part("answer").focus(); // The button is about to go.
      show();
      const given = { ...goal(), title: "", text: "" };
      await mmpp.jobs.start(JOB, given);
      if (search !== mine) return;
      // A job's result is kept under the work alone, so after an Undo it may be another goal's.
      const { value, error } = mmpp.jobs.results([JOB])[JOB] ?? {};
      search = { of: mine.of, value: mmpp.same(value?.of, given) ? value : undefined, error };
      show();
    },
    async link() {
      const reply = await published();
      if (!reply) return;
      if (!reply.link) {
        part("words").textContent = "This exercise is too large for a link. Save it to a file.";
        return;
      }
      const value = `${location.origin}${mmpp.root}learn#${reply.link}`;
      const copied = await mmpp.sharing.copyFrom(
        Object.assign(part("link"), { value, hidden: false }),
      );
      const local = mmpp.sharing.isLocal()
        ? " It opens only on a computer that runs MMPP Explorer at this address. A file opens on any."
        : "";
      part("words").textContent = `${copied} Keep it, to mark the answers with.${local}`;
    },
    async save() {
      const reply = await published();
      if (!reply) return;
      mmpp.sharing.download(reply.text, reply.name, "application/json");
      part("words").textContent = `Saved as ${reply.name}. Keep it, to mark the answers with.`;
    },
    async handIn() {
      const [{ learn, aggregate, shell }, answer] = [mmpp.ids, mmpp.workspace.committed];
      const field = /** @type {HTMLInputElement} */ (document.getElementById(learn.name));
      const refused = document.querySelector(`#${aggregate.sets_field}[aria-invalid="true"]`);
      const { error, text, name, fault } = refused
        ? { error: "The sets that you typed were refused. Mend them first." }
        : await mmpp.sharing.ask({ answer, name: field.value });
      if (error) return mmpp.notify(`Your answer was not saved. ${error}`);
      mmpp.sharing.download(text, name, "application/json");
      mmpp.sharing.say(fault ? "" : `Your answer passes, and is saved as ${name}.`);
      if (!fault) return mmpp.set(shell.notice, { hide: true });
      const best = mmpp.learn.record().best[answer.view.learn.step];
      const remedy = best
        ? ` Your best sets, ${best.sets}, passed: close this, press Restore, and save again.`
        : "";
      mmpp.notify(`Your answer is saved as ${name}, but it does not pass. ${fault}${remedy}`);
    },
  };

  mmpp.onClick("exercise", async (/** @type {string} */ name) => {
    if (!mmpp.workspace.committed) return;
    if (name === "handIn") await mmpp.workspace.arrived();
    // A search may be long, and the page waits for whatever is busy.
    await (name === "find" ? actions.find() : mmpp.transport.busy(actions[name]));
  });
  addEventListener("input", ({ target }) => {
    if (!(target instanceof Element && part("dialog")?.contains(target))) return;
    mmpp.store.write("sessionStorage", MEASURE, part("measure").value);
    show();
    clearTimeout(previewing);
    previewing = setTimeout(preview, PAUSE);
  });

  /** @returns {Record<string, {exercise: {title: string}}>} By step, the latest last. */
  function opened() {
    try {
      const kept = JSON.parse(mmpp.store.read("localStorage", "exercises"));
      if (kept.version === VERSION) return { ...kept.opened };
    } catch {}
    return {};
  }

  /** @param {Unchecked} work */
  function list({ version, model, queue, exercise, view }) {
    const all = { ...opened(), [view.learn.step]: { version, model, queue, exercise } };
    const latest = Object.fromEntries(Object.entries(all).slice(-MOST_LISTED));
    const text = JSON.stringify({ version: VERSION, opened: latest });
    mmpp.store.write("localStorage", "exercises", text);
    const { progress } = mmpp.ids.learn;
    if (mmpp.onPage(progress)) mmpp.set(progress, { data: mmpp.learn.record() });
  }

  return {
    opened,
    titles: () =>
      Object.fromEntries(
        Object.entries(opened()).map(([step, each]) => [step, each.exercise.title]),
      ),

    /**
     * Puts work from a link or a file into a workspace that is apart. An exercise that the student
     * has tried before `resumes` from that attempt.
     * @param {{name: string, value: Unchecked, resumes: boolean}} apart
     */
    enter({ name, value, resumes }) {
      const [before, { step }] = [mmpp.workspace.of(name), value.view.learn];
      const { sets = value.sets, order = value.order } =
        (resumes && mmpp.learn.attemptAt(step)) || {};
      if (value.exercise.measure) list(value);
      mmpp.workspace.replace({ ...value, sets, order }, name);
      // Undo keeps the view, and with it the step, so it must not reach another step's work.
      const involved = value.exercise.measure || before.exercise?.measure;
      if (involved && before.view.learn.step !== step) mmpp.workspace.forget(name);
    },
  };
})();
