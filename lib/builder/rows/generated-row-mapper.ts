import { branchByTag, branchesOf } from '../../model/forms/branches.js';
import { markPlaceholder } from '../../model/identity/identity-map.js';
import { sameLeaf } from '../../model/identity/same-leaf.js';
import { shortcut } from '../../model/leaves/inline-checks.js';
import { isKeyed, unload } from '../../model/views/view-tree.js';
import { generate, quote, type Refer } from '../../support/codegen.js';
import { storedFields } from '../stored-fields.js';
import { followsItself } from './copies/chains.js';
import { Copy } from './copies/copy.js';
import {
  allParts,
  maySpanRows,
  readableBranches,
  type CellPlan,
  type JoinPlan,
  type NodePlan,
  type PartPlan,
} from './planning/plan.js';
import type { TunedRows } from './row-folder.js';

// The generated functions take `row` and `state`, which is the `FoldState`. `cell` is a temporary.

function cellSource({ column, gather, path }: CellPlan, ref: Refer): string {
  if (gather) return `${ref(gather)}(row)`;
  if (!column) return `state.columns[${quote(path)}](row, row)`;
  if (column.table === undefined) return `row[${quote(column.name)}]`;
  const table = `row[${quote(column.table)}]`;
  return `(${table} === null ? null : ${table}[${quote(column.name)}])`;
}

/** Whether a cell needs no conversion if the driver already returns the field's type. */
function isPrimitive({ field: { type } }: PartPlan): boolean {
  return type.kind === 'scalar' && type.scalar.primitive !== undefined;
}

/** Returns an expression that converts the variable `cell`. */
function convertSource({ field, convert }: CellPlan, ref: Refer): string {
  const { type, nullable, optional } = field;
  let source = `${ref(convert)}(cell ?? giveUp())`;
  if (type.kind === 'scalar') source = shortcut(type.scalar, 'cell', source, ref);
  if (nullable) source = `(cell === null ? null : ${source})`;
  if (optional) source = `(cell === undefined ? undefined : ${source})`;
  return source;
}

/** Returns an expression that is true if a joined child is `null`. */
function absentSource({ field, plan }: JoinPlan, ref: Refer): string {
  if (!field.nullable) return 'false';
  if (plan.branches) return `state.mapper.lacks(${ref(plan)}, row)`;
  const tests = plan.presenceColumns.map((part) => `${cellSource(part as CellPlan, ref)} === null`);
  return tests.length === 0 ? 'true' : tests.join(' && ');
}

/** Returns statements that declare `key0`, `key1` and so on, and the names that they declare. */
function keySource(
  { node, presenceColumns }: NodePlan,
  ref: Refer,
): { code: string; atoms: string[] } {
  const cells = isKeyed(node) ? (presenceColumns as CellPlan[]) : [];
  const atoms = cells.map((_, at) => `key${at}`);
  const statements = cells.map((part, at) => {
    const { atom } = node.keyParts[at].scalar;
    const value = convertSource(part, ref);
    return `cell = ${cellSource(part, ref)}; const ${atoms[at]} = ${atom ? ref(atom) : ''}(${value});`;
  });
  return { code: statements.join('\n'), atoms };
}

/** Collects the functions that read one plan. Each method returns the name of what it declares. */
class MapperSource {
  readonly functions: string[] = [];

  constructor(
    private readonly ref: Refer,
    private readonly hasChains: boolean,
  ) {}

  /**
   * Generates a function that returns a root's object and stores its key in `last`. If the key is
   * already `last`, the function returns `undefined`.
   */
  rootReader(plan: NodePlan): string {
    const parameters = 'row, state, last';
    if (plan.branches) return this.#dispatcher(plan, parameters, (it) => this.rootReader(it));
    const { code, atoms } = keySource(plan, this.ref);
    const { tag, id } = plan.node;
    const key = tag && atoms.length > 0 ? [String(id), ...atoms] : atoms;
    const repeats = key.map((atom, at) => `${atom} === last[${at}]`).join(' && ');
    return this.#declare(
      'readRoot',
      parameters,
      `${code}
      ${key.length > 0 ? `if (${repeats}) return undefined;` : ''}
      ${this.hasChains ? this.#chainedObjectSource(plan) : this.#objectSource(plan)}
      ${tag ? `last.length = ${key.length};` : ''}
      ${key.map((atom, at) => `last[${at}] = ${atom};`).join(' ')}
      return object;`,
    );
  }

  /** Generates a function that calls the function for the row's branch of a `oneOf()`. */
  #dispatcher(plan: NodePlan, parameters: string, declare: (branch: NodePlan) => string): string {
    const { ref } = this;
    const cases = readableBranches(plan).map(
      (branch) => `case ${ref(branch.node)}: return ${declare(branch)}(${parameters});`,
    );
    const cell = cellSource(plan.parts[0] as CellPlan, ref);
    const branch = `${ref(branchByTag)}(${ref(plan.node.choice)}, ${cell})`;
    return this.#declare(
      'pick',
      parameters,
      `switch (${branch}) { ${cases.join('\n')} } giveUp();`,
    );
  }

  /**
   * Returns statements that create `object`, and keep its values in `value0`, `value1` and so on.
   */
  #objectSource({ node, parts }: NodePlan): string {
    const { ref } = this;
    const statements = storedFields(node).map((field, slot) => {
      const part = parts.find((it) => it.slot === slot);
      const value = `value${slot}`;
      const target = `object[${quote(field.stored)}]`;
      const unloading = `${ref(unload)}(${ref(field)}, object);`;
      if (!part) return `const ${value} = undefined; ${unloading}`;
      if (part.kind === 'join') {
        const child = `${this.#finder(part.plan)}(row, state)`;
        return `const ${value} = ${absentSource(part, ref)} ? null : ${child};
          ${target} = ${value} === null ? null : ${value}.object;`;
      }
      const assignment = `${target} = ${value};`;
      return `cell = ${cellSource(part as CellPlan, ref)}; const cell${slot} = cell;
        const ${value} = ${convertSource(part as CellPlan, ref)};
        ${field.optional ? `if (${value} === undefined) ${unloading} else ${assignment}` : assignment}`;
    });
    if (node.keysOnly) statements.push(`${ref(markPlaceholder)}(object);`);
    return `const object = ${ref(node.create)}();\n${statements.join('\n')}`;
  }

  /**
   * Returns a statement that declares `object` for a view that nests itself. The generated code
   * only reads the row, and the plain code links the objects.
   */
  #chainedObjectSource(plan: NodePlan): string {
    return `const object = state.entities.root(${this.#copier(plan)}(row, state));`;
  }

  /** Generates a function that returns the same `Copy` as `RowMapper`, without a domain object. */
  #copier(plan: NodePlan): string {
    if (plan.branches) return this.#dispatcher(plan, 'row, state', (it) => this.#copier(it));
    const { ref } = this;
    const { code, atoms } = keySource(plan, ref);
    const values = storedFields(plan.node).map((_, slot) => {
      const part = plan.parts.find((it) => it.slot === slot);
      if (!part) return 'undefined';
      if (part.kind === 'join') {
        return `${absentSource(part, ref)} ? null : ${this.#copier(part.plan)}(row, state)`;
      }
      return `(cell = ${cellSource(part as CellPlan, ref)}, ${convertSource(part as CellPlan, ref)})`;
    });
    return this.#declare(
      'copy',
      'row, state',
      `${code}
      return new ${ref(Copy)}(${ref(plan.node)}, [${atoms.join()}], [${values.join()}]);`,
    );
  }

  #declare(role: string, parameters: string, body: string): string {
    const name = `${role}${this.functions.length}`;
    this.functions.push(`function ${name}(${parameters}) { let cell;\n${body}\n}`);
    return name;
  }

  /**
   * Generates a function that returns a child's `Copy`. It is hot, so keep it small enough to
   * inline.
   */
  #finder(plan: NodePlan): string {
    if (plan.branches) return this.#dispatcher(plan, 'row, state', (it) => this.#finder(it));
    const make = this.#maker(plan);
    if (!isKeyed(plan.node)) {
      return this.#declare('find', 'row, state', `return ${make}(row, state, []);`);
    }
    const { code, atoms } = keySource(plan, this.ref);
    const table = `state.tables[${this.functions.length}]`;
    return this.#declare(
      'find',
      'row, state',
      `${code}
      ${table} ??= state.entities.table(${this.ref(plan.node)});
      const table = ${table};
      const known = table.entries${atoms.map((atom) => `?.get(${atom})`).join('')};
      if (known === undefined) {
        const key = [${atoms.join()}];
        return table.add(key, ${make}(row, state, key));
      }
      if (${this.#matcher(plan, false)}(row, state, known)) return known;
      return state.entities.share(state.mapper.read(${this.ref(plan)}, row));`,
    );
  }

  /** Generates a function that makes a new `Copy` with its domain object. */
  #maker(plan: NodePlan): string {
    const slots = storedFields(plan.node).map((_, slot) => slot);
    const isKept = (slot: number): boolean =>
      plan.parts.some((part) => part.slot === slot && keepsCell(part));
    const cells = slots.map((slot) => (isKept(slot) ? `cell${slot}` : 'undefined'));
    const values = slots.map((slot) => `value${slot}`);
    return this.#declare(
      'make',
      'row, state, key',
      `${this.#objectSource(plan)}
      const copy = new ${this.ref(Copy)}(${this.ref(plan.node)}, key, [${values.join()}]);
      copy.object = object;
      ${slots.some(isKept) ? `copy.cells = [${cells.join()}];` : ''}
      return copy;`,
    );
  }

  /**
   * Generates a function that checks whether a row equals a known copy. If not, the plain code
   * compares them.
   */
  #matcher(plan: NodePlan, withKeys: boolean): string {
    if (plan.branches) {
      return this.#dispatcher(plan, 'row, state, known', (it) => this.#matcher(it, withKeys));
    }
    const tests = plan.parts
      .filter((part) => withKeys || part.kind === 'join' || !part.field.isKey)
      .map((part) => `value = known.values[${part.slot}];\n${this.#matchSource(part)}`);
    if (plan.node.tag) tests.unshift(`if (known.node !== ${this.ref(plan.node)}) return false;`);
    return this.#declare(
      'matches',
      'row, state, known',
      `let value;\n${tests.join('\n')}\nreturn true;`,
    );
  }

  /** Returns statements that return false unless the row's cell equals the variable `value`. */
  #matchSource(part: PartPlan): string {
    const { ref } = this;
    if (part.kind === 'join') {
      const matches = `${this.#matcher(part.plan, true)}(row, state, value)`;
      return `if (${absentSource(part, ref)}) { if (value !== null) return false; }
        else if (!(value instanceof ${ref(Copy)}) || !${matches}) return false;`;
    }
    // Objects from a column's function are compared by the plain code.
    if (part.field.node) {
      return `if (${cellSource(part as CellPlan, ref)} !== value || value === undefined) return false;`;
    }
    const cellPlan = part as CellPlan;
    const converted = convertSource(cellPlan, ref);
    const read = `cell = ${cellSource(cellPlan, ref)};`;
    if (isPrimitive(part)) return `${read} if (${converted} !== value) return false;`;
    const isSameCell = keepsCell(part) ? `cell === known.cells?.[${part.slot}]` : 'false';
    const isSameValue = `${ref(sameLeaf)}(${ref(part.field.type)}, value, ${converted})`;
    return `${read} if (cell === undefined || cell === null || value === undefined) {
        if (${converted} !== value) return false;
      } else if (!(${isSameCell}) && !${isSameValue}) return false;`;
  }
}

/** Whether a copy also keeps the raw cell, because comparing it is cheaper than converting it. */
function keepsCell(part: PartPlan): boolean {
  return part.kind === 'cell' && part.column !== undefined && !isPrimitive(part);
}

function hasChains(plan: NodePlan): boolean {
  const nodes = [plan.node, ...allParts(plan).flatMap(({ field }) => field.node ?? [])];
  return nodes.flatMap(branchesOf).some(followsItself);
}

function mapperSource(root: NodePlan, ref: Refer): string {
  const source = new MapperSource(ref, hasChains(root));
  const readRoot = source.rootReader(root);
  return `${source.functions.join('\n')}
  return function readRoots(rows, from, state, into) {
    const last = state.lastKey;
    let at = from;
    try {
      for (; at < rows.length; at++) {
        const root = ${readRoot}(rows[at], state, last);
        if (root === undefined) break;
        into.push(root);
      }
    } catch {}
    return at;
  };`;
}

const compiled = new WeakMap<NodePlan, TunedRows | undefined>();

/**
 * Generates a reader if each row is one whole object. If an object can span rows, it returns
 * `undefined`, and the plain code is used.
 */
export function generatedRowMapper(plan: NodePlan): TunedRows | undefined {
  if (!compiled.has(plan)) {
    compiled.set(plan, maySpanRows(plan) ? undefined : generate((ref) => mapperSource(plan, ref)));
  }
  return compiled.get(plan);
}
