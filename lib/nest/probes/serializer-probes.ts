import type { ExecutionContext } from '@nestjs/common';
import { Exclude, Expose, Transform, Type } from 'class-transformer';
import { isObject } from '../../support/json.js';
import { SERIALIZE_OPTIONS } from '../nest-metadata.js';
import {
  CAN_SEE_RULES,
  exposedName,
  hasRules,
  hasValueRule,
  isRestricted,
} from '../serializer/class-rules.js';
import type { Serializer } from '../serializer/serializer-stage.js';
import { runProbes } from './probe.js';

/** A subclass of a class with one decorated member, so that inheritance is tried too. */
function withMember(decorator: PropertyDecorator): object {
  class Parent {}
  decorator(Parent.prototype, 'member');
  return class extends Parent {};
}

function seesRule(type: object, test: (type: object, name: string) => boolean): boolean {
  return hasRules(type) && test(type, 'member');
}

/**
 * Throws if class-transformer's storage no longer shows its rules, which a load with no view would
 * then skip. Returns a warning if a bundle has given the decorators another copy of the storage.
 */
export function probeClassRules(): string | undefined {
  runProbes('class-transformer', { 'its storage': () => !hasRules(class {}) });
  if (!CAN_SEE_RULES) {
    return "This bundle holds two builds of class-transformer, so a load with no view ignores each item's toJSON(), and sends what only that hides. Keep class-transformer out of the bundle, or alias 'class-transformer/cjs/storage.js' to 'class-transformer/esm5/storage.js'.";
  }
  runProbes('class-transformer', {
    '@Exclude()': () => {
      class Hidden {}
      Exclude()(Hidden);
      return seesRule(Hidden, isRestricted) && seesRule(withMember(Exclude()), isRestricted);
    },
    '@Expose()': () => {
      const type = withMember(Expose({ name: 'other' }));
      const isRenamed = exposedName(type, 'member') === 'other' && hasValueRule(type, 'other');
      return isRenamed && seesRule(type, isRestricted);
    },
    '@Transform()': () => seesRule(withMember(Transform(() => null)), hasValueRule),
    '@Type()': () => seesRule(withMember(Type(() => Object)), hasValueRule),
  });
  return undefined;
}

/** Throws if an instance of one of Nest's own serializers no longer shows its options. */
export function probeSerializer(serializer: Serializer): void {
  const handler = (): void => {};
  const options = {};
  Reflect.defineMetadata(SERIALIZE_OPTIONS, options, handler);
  const context = { getHandler: () => handler, getClass: () => Object };
  runProbes('Nest', {
    "a serializer's default options": () => isObject(serializer.defaultOptions),
    'how a serializer reads @SerializeOptions()': () =>
      serializer.getContextOptions(context as unknown as ExecutionContext) === options,
  });
}
