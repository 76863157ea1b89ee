// What the browser keeps: small values in Web Storage, and large items by hash in IndexedDB.
// Where storage is full or switched off, the page works on from memory.
mmpp.store = (() => {
  const held = new Map();
  let database;

  function transact(mode, act) {
    database ??= new Promise((resolve, reject) => {
      const opening = indexedDB.open("mmpp-explorer", 1);
      opening.onupgradeneeded = () => opening.result.createObjectStore("items");
      opening.onsuccess = () => resolve(opening.result);
      opening.onerror = () => reject(opening.error);
    });
    return database.then(
      (opened) =>
        new Promise((resolve, reject) => {
          const transaction = opened.transaction("items", mode);
          const request = act(transaction.objectStore("items"));
          transaction.oncomplete = () => resolve(request.result);
          transaction.onabort = () => reject(transaction.error);
        }),
    );
  }

  let warned = false;
  function warn() {
    if (!warned) mmpp.notify("This browser's storage is full or off, so a reload will lose your work.");
    warned = true;
  }

  return {
    read(area, key) {
      try {
        return window[area].getItem(`mmpp-${key}`);
      } catch {
        return null;
      }
    },
    write(area, key, text) {
      try {
        window[area].setItem(`mmpp-${key}`, text);
      } catch {
        warn();
      }
    },
    async item(hash) {
      return held.get(hash) ?? (await transact("readonly", (items) => items.get(hash)).catch(() => null)) ?? null;
    },
    keepItem(hash, text) {
      return transact("readwrite", (items) => items.put(text, hash)).catch(() => {
        held.set(hash, text);
        warn();
      });
    },
    dropItem(hash) {
      held.delete(hash);
      return transact("readwrite", (items) => items.delete(hash)).catch(() => null);
    },
    // Puts an item first in a named list, and drops the items past the latest `most` that no stored work names.
    keepLatest(list, hash, most) {
      const before = (mmpp.store.read("localStorage", list) ?? "").split(" ");
      if (before[0] === hash) return;
      const hashes = [hash, ...before.filter((each) => each && each !== hash)];
      const works = ["workspace", "earlier"].map((key) => mmpp.store.read("localStorage", key)).join();
      const unused = hashes.slice(most).filter((each) => !works.includes(each));
      unused.forEach(mmpp.store.dropItem);
      mmpp.store.write("localStorage", list, hashes.filter((each) => !unused.includes(each)).join(" "));
    },
  };
})();
