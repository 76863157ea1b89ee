// Restores and removes the pinned attempts that `mmpp_views/pages/aggregate/pins.py` lists.
mmpp.onClick("pin", (action, button) => {
  const attempt = JSON.parse(button.dataset.attempt);
  if (action === "restore") return mmpp.workspace.edit(attempt);
  mmpp.workspace.edit({ pins: mmpp.workspace.current.pins.filter((pin) => !mmpp.same(pin, attempt)) });
  document.getElementById(mmpp.ids.pins.button).focus();
});
