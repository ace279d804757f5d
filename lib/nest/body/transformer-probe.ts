// Checks the undocumented members of class-transformer that bodies depend on. A change in one would
// skip a transform or a nested rule, and no request would show that.
import { Exclude, Expose, Transform, Type } from 'class-transformer';
import {
  declaredType,
  discriminatorOf,
  excludedFromInput,
  excludesAll,
  exposedToInput,
  inputNameOf,
  isDeclaredAsMap,
  isExcludedFromOutput,
  isStorageShared,
  propertyOf,
  transformsOf,
} from '../../model/leaves/instances/transformer-metadata.js';
import { runProbes, type Probes } from '../probes/probe.js';

/**
 * Throws if class-transformer's decorators cannot be read. A bundle with two builds of it is
 * skipped here: only the routes that need the decorators fail then, with advice of their own.
 */
export function probeTransformer(): void {
  if (!isStorageShared) return;
  class Parent {}
  class Probe extends Parent {}
  const transform = (): undefined => undefined;
  const discriminator = { property: 'kind', subTypes: [{ name: 'parent', value: Parent }] };
  Transform(transform)(Parent.prototype, 'member');
  Reflect.defineMetadata('design:type', Map, Probe.prototype, 'member');
  Type(() => Parent, { discriminator })(Probe.prototype, 'member');
  Expose({ name: 'renamed' })(Probe.prototype, 'member');
  Exclude()(Probe.prototype, 'hidden');
  Exclude()(Parent);
  const probes: Probes = {
    '@Transform()': () => transformsOf(Probe, 'member')[0]?.transformFn === transform,
    '@Type()': () =>
      declaredType(Probe, 'member', {}) === Parent &&
      isDeclaredAsMap(Probe, 'member') &&
      discriminatorOf(Probe, 'member')?.subTypes[0].value === Parent,
    '@Expose()': () =>
      propertyOf(Probe, 'renamed') === 'member' &&
      inputNameOf(Probe, 'member') === 'renamed' &&
      exposedToInput(Probe).includes('member'),
    '@Exclude()': () =>
      isExcludedFromOutput(Probe, 'hidden') &&
      excludedFromInput(Probe).includes('hidden') &&
      excludesAll(Parent),
  };
  runProbes('class-transformer', probes);
}
