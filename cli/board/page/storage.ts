/** What the page keeps in the browser. A browser may forbid that or be full, and then it lasts until a reload. */

export interface PageStore {
  read<Value>(key: string): Value | undefined;
  /** `undefined` removes it. */
  write(key: string, value: unknown): void;
}

let prefix = "codifica";

/** Boards of different ledgers may take turns at one address. */
export function keepApart(ledger: string): void {
  prefix = `codifica ${ledger}`;
}

function storeIn(storage: () => Storage): PageStore {
  const unsaved = new Map<string, unknown>();
  return {
    read<Value>(key: string): Value | undefined {
      if (unsaved.has(key)) return unsaved.get(key) as Value;
      try {
        return JSON.parse(storage().getItem(`${prefix} ${key}`) ?? "");
      } catch {
        return undefined;
      }
    },
    write(key, value) {
      try {
        if (value === undefined) storage().removeItem(`${prefix} ${key}`);
        else storage().setItem(`${prefix} ${key}`, JSON.stringify(value));
        unsaved.delete(key);
      } catch {
        unsaved.set(key, value);
      }
    },
  };
}

/** Lasts until it is removed. */
export const browserStore = storeIn(() => localStorage);
/** Lasts as long as the tab. */
export const tabStore = storeIn(() => sessionStorage);
