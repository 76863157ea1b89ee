// The Data page's files and controls. A file becomes an item, and the workspace names it by hash.
mmpp.data = (() => {
  const MOST_BYTES = 100 * 2 ** 20;
  const KEPT_FILES = 8;
  const element = (name) => document.getElementById(mmpp.ids.data[name]);
  let latest = 0;
  let asked = null;

  function say(text, state = "") {
    const status = element("status");
    if (status) Object.assign(status, { textContent: text, className: `note ${state}` });
  }

  const base64 = (file) =>
    new Promise((resolve, reject) => {
      const reader = new FileReader();
      reader.onload = () => resolve(reader.result.slice(reader.result.lastIndexOf(",") + 1));
      reader.onerror = () => reject(reader.error);
      reader.readAsDataURL(file);
    });

  // Another file is read afresh. The options of the fit and of the queue stay.
  function open(file) {
    const { fit = {}, queue = {} } = mmpp.workspace.current.trace ?? {};
    const sized = mmpp.onPage(mmpp.ids.size.source) && { "size.source": "trace" };
    mmpp.workspace.edit({ trace: { ...(file && { file }), fit, queue }, ...sized });
  }

  function load(file) {
    const turn = ++latest;
    if (file.size > MOST_BYTES) {
      const size = (Math.ceil(file.size / 2 ** 20)).toLocaleString("en");
      return say(`${file.name} has ${size} MB, and the limit for an upload is 100 MB. Gzip it, cut it, or use the library.`, "warning");
    }
    if (!file.size) return say(`${file.name} is empty. Give timestamps, gaps or counts.`, "warning");
    say(`Loading ${file.name}…`);
    const keep = async () => {
      const text = await base64(file);
      const { item } = (await mmpp.transport.post("_item", text)) ?? {};
      document.activeElement?.closest("input")?.blur();
      while (mmpp.forms.pending) await mmpp.pause(20); // What was typed is for the earlier file.
      if (turn !== latest) return;
      if (item) {
        await mmpp.store.keepItem(item, text);
        mmpp.store.keepLatest("files", item, KEPT_FILES);
        open({ name: file.name, item });
      }
      say("");
    };
    mmpp.transport.busy(keep).catch(() => say(`The browser could not open ${file.name}. Choose a file, not a folder.`, "warning"));
  }

  const clicks = {
    drop: () => mmpp.chooseFile(load),
    read_pasted: () => load(new File([element("pasted").value], "Pasted text")),
    sample: () => (latest++, say(""), open(null)),
  };
  addEventListener("click", ({ target }) => {
    for (const [name, act] of Object.entries(clicks)) if (element(name)?.contains(target)) act();
  });

  // A dialog that was closed may stay in the document.
  const inDialog = () => [...document.querySelectorAll("[role=dialog]")].some((dialog) => dialog.getClientRects().length);

  // The whole page takes a drop, since a miss would make the browser leave it for the file.
  for (const type of ["dragover", "dragleave", "drop"]) {
    addEventListener(type, (event) => {
      const zone = element("drop");
      if (!zone || !event.dataTransfer?.types.includes("Files") || inDialog()) return;
      event.preventDefault();
      zone.classList.toggle("over", type === "dragover");
      if (type !== "drop") return;
      const { files } = event.dataTransfer;
      if (files.length === 1) load(files[0]);
      else say(`That is ${files.length} files. Drop one at a time.`, "warning");
    });
  }

  mmpp.onClick("corrects", (changes) => mmpp.workspace.edit(JSON.parse(changes)));

  return {
    // Dash does not know that the user has closed a fold, so it could not open it a second time.
    async reveal(control) {
      const field = document.getElementById(control);
      const fold = field?.closest("details");
      const news = control !== asked || fold?.open === false;
      asked = control;
      if (!field || !news) return;
      if (fold) fold.open = true;
      do await mmpp.pause(100); // The question takes its room above the field.
      while (mmpp.transport.pending);
      if (asked === control && !document.activeElement?.closest("input")) field.scrollIntoView({ block: "nearest" });
    },
  };
})();
