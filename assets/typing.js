// What is typed comes first, in every text field. No reply overwrites it, and a click that follows
// it waits until it has reached the work, so the button acts on what is on the screen.
mmpp.typing = (() => {
  /** @typedef {HTMLInputElement | HTMLTextAreaElement} Field */
  const FIELD = ".mantine-TextInput-input, .mantine-Textarea-input";
  const CONTROL = "button, a, label, summary";
  const ERROR = ".mantine-InputWrapper-error";
  const QUIET_FRAMES = 6; // Dash takes up to a few frames between an event and its request.
  const HEADER_PATIENCE = 2000; // In ms. Saving the work must not wait on a server that is down.

  /** @type {Field | null} The field whose text has been neither entered nor left. */
  let unsent = null;
  /** @type {Promise<void> | null} Ends when the last text has been applied or refused. */
  let landing = null;
  let held = 0;
  let replaying = false;
  let writing = false;

  /** @param {EventTarget | null} target */
  const asField = (target) =>
    target instanceof Element && target.matches(FIELD) ? /** @type {Field} */ (target) : null;

  /** @param {Field} field */
  const holdsTheSets = ({ id, value }) =>
    id === mmpp.ids.aggregate.sets_field && value === mmpp.workspace.committed?.sets;

  /** A form says when it is done. Any other field is done when the work changes, or all is quiet. */
  async function landed() {
    const before = mmpp.workspace.committed;
    let quiet = 0;
    while (mmpp.forms.pending || (quiet < QUIET_FRAMES && mmpp.workspace.committed === before)) {
      await new Promise(requestAnimationFrame);
      quiet = mmpp.transport.pending ? 0 : quiet + 1;
    }
    await new Promise(requestAnimationFrame);
  }

  /** @param {Field} field */
  function send(field) {
    const typed = unsent === field;
    unsent = null;
    if (!field.closest("main")) return; // A dialog's buttons read its fields themselves.
    if (!mmpp.forms.enter(field, typed) && !typed) return;
    const mine = landed().then(() => {
      if (landing === mine) landing = null;
    });
    landing = mine;
  }

  /**
   * The refused field, if `control` would use results that leave it out.
   * @param {HTMLElement} control
   */
  function refusedFor(control) {
    const pins = control.id === mmpp.ids.pins.button;
    const computes = control.matches("[data-starts], .results button");
    const form = pins
      ? document.querySelector(".sets")
      : computes && control.closest(".study")?.querySelector(".side");
    return form ? asField(form.querySelector(`:has(> ${ERROR}) :is(${FIELD})`)) : null;
  }

  /** @param {HTMLElement} control @param {Promise<void>} until */
  async function clickLater(control, until) {
    held += 1;
    await (control.closest("main") ? until : Promise.race([until, mmpp.pause(HEADER_PATIENCE)]));
    replaying = true;
    control.click();
    replaying = false;
    held -= 1;
  }

  /** @param {MouseEvent} event */
  function holdClick(event) {
    const control = event.target instanceof Element && event.target.closest(CONTROL);
    if (!(control instanceof HTMLElement) || event.ctrlKey || event.metaKey) return;
    // A tap on a button does not take the focus in every browser.
    if (event.isTrusted && unsent?.closest("main")) unsent.blur();
    const until = event.isTrusted && !replaying ? landing : null;
    const refused = until ? null : refusedFor(control);
    if (!until && !refused) return;
    event.preventDefault();
    event.stopImmediatePropagation();
    if (until) clickLater(control, until);
    else refused?.focus();
  }

  /** @param {KeyboardEvent} event */
  function pressKey({ key, target, ctrlKey, metaKey, isComposing }) {
    const field = asField(target);
    if (!field || isComposing) return;
    if (key === "Enter") send(field);
    // Once the typing has been undone, the keys undo the work, and the field must follow.
    if ((ctrlKey || metaKey) && holdsTheSets(field)) unsent = null;
    if (key !== "Escape" || !mmpp.forms.has(field)) return;
    unsent = null;
    mmpp.forms.putBack(field);
  }

  /** @param {Event} event */
  function type({ target }) {
    if (!writing) unsent = asField(target);
  }

  addEventListener("input", type, true);
  addEventListener("keydown", pressKey, true);
  addEventListener("click", holdClick, true);
  addEventListener("focusout", ({ target }) => unsent && target === unsent && send(unsent), true);

  return {
    get idle() {
      return !held;
    },

    /** Whether the user is typing in the field with this id. @param {string} id */
    isIn: (id) => unsent?.id === id && unsent === document.activeElement,

    /**
     * Sets a text at once, as a key would. Dash sets it some frames later, over any keys between.
     * @param {Field} field @param {string} text
     */
    write(field, text) {
      if (field.value === text) return;
      const selected = field.selectionStart === 0 && field.selectionEnd === field.value.length;
      // React hides a plain assignment from its own listener.
      Reflect.set(Object.getPrototypeOf(field), "value", text, field);
      writing = true;
      field.dispatchEvent(new Event("input", { bubbles: true }));
      writing = false;
      if (selected && field === document.activeElement) field.select();
    },
  };
})();
