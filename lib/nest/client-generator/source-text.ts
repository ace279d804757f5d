// Names and values of the application enter generated source only through these functions.

export function literal(value: unknown): string {
  return JSON.stringify(value);
}

/** A property's name, in quotes if it is not an identifier. */
export function memberName(name: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(name) ? name : literal(name);
}

export function union(members: readonly string[]): string {
  return members.length === 0 ? 'never' : [...new Set(members)].join(' | ');
}

export interface Member {
  readonly name: string;
  readonly type: string;
  readonly optional: boolean;
}

export function memberSource({ name, type, optional }: Member): string {
  return optional ? `${memberName(name)}?: ${type} | undefined` : `${memberName(name)}: ${type}`;
}

/** An object type on one line. */
export function objectSource(members: readonly Member[]): string {
  return `{ ${members.map(memberSource).join('; ')} }`;
}

/** Compares by code units. Unlike `localeCompare`, that gives the same order on every machine. */
export function compareText(a: string, b: string): number {
  return Number(a > b) - Number(a < b);
}

/** Gives out each name once. A name that is taken gets a number. */
export class Names {
  readonly #taken: Set<string>;

  constructor(reserved: readonly string[] = []) {
    this.#taken = new Set(reserved);
  }

  take(wanted: string): string {
    let name = wanted;
    for (let count = 2; this.#taken.has(name); count++) name = `${wanted}_${count}`;
    this.#taken.add(name);
    return name;
  }
}

/** A name for a type. It starts with a capital or `_`, so it is never a keyword. */
export function typeName(text: string): string {
  const name = text.replace(/[^\w$]/g, '_').replace(/^[a-z]/, (letter) => letter.toUpperCase());
  return /^[A-Z_]/.test(name) ? name : `_${name}`;
}
