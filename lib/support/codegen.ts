/** Makes a string literal. Names from the application must enter generated source only this way. */
export const quote: (text: string) => string = JSON.stringify;

/** Returns the name under which generated source can use a value from outside. */
export type Refer = (value: unknown) => string;

/**
 * Runs source text as a function body, and returns its result.
 *
 * Generated ("tuned") code handles correct data only. On anything else it calls `giveUp()` or
 * throws. The plain implementation then does the work again and reports what is wrong, so both
 * always give the same errors.
 */
export function generate<T>(source: (ref: Refer) => string): T {
  const names = new Map<unknown, string>();
  const ref: Refer = (value) => {
    if (!names.has(value)) names.set(value, `ref${names.size}`);
    return names.get(value)!;
  };
  const body = source(ref);
  // V8 can inline constants into optimised code, which it cannot do with parameters.
  const constants = `const [${[...names.values()].join()}] = refs;`;
  const text = `"use strict"; ${constants} function giveUp() { throw 0; }\n${body}`;
  return new Function('refs', text)([...names.keys()]) as T;
}
