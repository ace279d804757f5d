// class-validator does not document its storage. If a later version changed it, no rule would be
// found and every body would pass. So start-up decorates a class, and looks for those rules.
import type * as ClassValidator from 'class-validator';
import { runProbes, type Probes } from '../probes/probe.js';
import {
  asksForPresence,
  constraintsOf,
  isNesting,
  meetsConditions,
  rulesOfClass,
  type Groups,
  type Rule,
} from './rule-metadata.js';

type Library = typeof ClassValidator;

/** The names of class-validator's own rules, as opposed to the application's. */
export type BuiltInRules = ReadonlySet<unknown>;

/** class-validator is optional, so its absence is no error. */
async function load(): Promise<Library | undefined> {
  try {
    return await import('class-validator');
  } catch (error) {
    const { code } = error as { code?: unknown };
    if (code === 'ERR_MODULE_NOT_FOUND' || code === 'MODULE_NOT_FOUND') return undefined;
    throw error;
  }
}

/** Early versions have no `validateIf` option. It must be readable only where the library calls it. */
function readsValidateIf(library: Library): boolean {
  class Probe {}
  let isCalled = false;
  function validateIf(): boolean {
    isCalled = true;
    return false;
  }
  library.IsString({ validateIf })(Probe.prototype, 'text');
  if (rulesOfClass(Probe)[0].validateIf === validateIf) return true;
  try {
    library.validateSync(new Probe());
  } catch {
    // The rule itself ran, and the application's container does not know its validator.
  }
  return !isCalled;
}

function probesOf(library: Library): Probes {
  class Parent {}
  class Probe extends Parent {}
  library.MinLength(2, { each: true, message: 'Short', groups: ['a'] })(Probe.prototype, 'text');
  library.IsOptional()(Probe.prototype, 'optional');
  library.ValidateNested()(Probe.prototype, 'nested');
  library.IsNotEmpty()(Probe.prototype, 'filled');
  library.IsDefined()(Parent.prototype, 'inherited');

  const ruleOf = (name: string, groups?: Groups): Rule | undefined =>
    rulesOfClass(Probe, groups).find(({ propertyName }) => propertyName === name);
  const isChecked = (optional: unknown): boolean =>
    meetsConditions([ruleOf('optional')!], { optional }, optional);

  return {
    'the rules of a class': () => ruleOf('text')?.name === library.MIN_LENGTH,
    'inherited rules': () => ruleOf('inherited') !== undefined,
    "a rule's options": () => {
      const { each, message, constraints } = ruleOf('text')!;
      return each === true && message === 'Short' && constraints?.[0] === 2;
    },
    "a rule's validator": () =>
      constraintsOf(ruleOf('text')!).some(
        (it) => it.name === library.MIN_LENGTH && 'instance' in it,
      ),
    "a rule's validateIf": () => readsValidateIf(library),
    "a rule's groups": () => !!ruleOf('text', ['a']) && !ruleOf('text', ['b']),
    '@IsOptional()': () => isChecked(1) && !isChecked(null),
    '@ValidateNested()': () => isNesting(ruleOf('nested')!),
    '@IsDefined() and @IsNotEmpty()': () =>
      asksForPresence(ruleOf('inherited')!) && asksForPresence(ruleOf('filled')!),
  };
}

/** Throws unless the rules of the installed class-validator can be read. */
export async function probeRules(): Promise<BuiltInRules> {
  const library = await load();
  if (!library) return new Set();
  runProbes('class-validator', probesOf(library));
  // The library exports the name of each of its rules as a constant, such as IS_EMAIL.
  return new Set(Object.values(library).filter((it) => typeof it === 'string'));
}
