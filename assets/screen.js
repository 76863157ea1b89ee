// The screen that figures are drawn for: light or dark, wide or narrow, a desk or a projector.
mmpp.screen = (() => {
  const narrow = matchMedia("(max-width: 720px)");
  const snug = matchMedia("(720px < width <= 1240px)");
  let dark = document.documentElement.dataset.mantineColorScheme === "dark";
  let large = false;

  function publish() {
    document.documentElement.classList.toggle("presenting", large);
    mmpp.set(mmpp.ids.shell.present, { "aria-pressed": String(large) });
    mmpp.set(mmpp.ids.shell.provider, { forceColorScheme: dark ? "dark" : "light" });
    mmpp.set(mmpp.ids.shell.screen, { data: mmpp.screen.current });
  }

  return {
    get current() {
      return { dark, large, narrow: narrow.matches, snug: snug.matches };
    },
    start() {
      large = mmpp.store.read("sessionStorage", "large") === "true";
      for (const width of [narrow, snug]) width.addEventListener("change", publish);
      publish();
    },
    switchSize() {
      large = !large;
      mmpp.store.write("sessionStorage", "large", String(large));
      publish();
    },
    switchScheme() {
      dark = !dark;
      mmpp.store.write("localStorage", "scheme", dark ? "dark" : "light");
      publish();
    },
  };
})();
