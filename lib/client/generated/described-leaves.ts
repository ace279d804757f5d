import { readDate, timeOf, writeDate } from '../../model/leaves/dates.js';
import {
  checkDay,
  codecForm,
  primitiveCheck,
  readBigInt,
  readBytes,
  writeBigInt,
  writeBytes,
} from '../../model/leaves/json-forms.js';
import type { Scalar } from '../../model/leaves/scalars.js';
import type { LeafCodec } from '../../model/views/field-types.js';
import type { BuiltInLeaf, LeafDescription } from '../../protocol/api-description.js';
import { canonicalJson, copyJson, MAX_DEPTH, type JsonValue } from '../../support/json.js';
import { mismatch } from '../../support/mismatch.js';

export type Codecs = Readonly<Record<string, LeafCodec<unknown> | undefined>>;

/** The members of a scalar that a client uses. The others are for database rows and schemas. */
type Form = Pick<Scalar, 'read' | 'write' | 'atom' | 'opaque'>;

function ownJson(check: (value: unknown) => JsonValue): Form {
  return { read: check, write: check };
}

function comparedByJson({ read, write }: Form): Form {
  return { read, write, opaque: true, atom: (value) => canonicalJson(write(value, MAX_DEPTH)) };
}

function builtInForm(name: BuiltInLeaf): Form {
  switch (name) {
    case 'date':
      return { read: readDate, write: writeDate, atom: timeOf };
    case 'day':
      return ownJson(checkDay);
    case 'bigint':
      return { read: readBigInt, write: writeBigInt };
    case 'bytes':
      return { read: readBytes, write: writeBytes, atom: writeBytes };
    case 'json':
      return comparedByJson({ read: copyJson, write: copyJson });
    default:
      return ownJson(primitiveCheck(name));
  }
}

function formOf(type: LeafDescription, codecs: Codecs): Form {
  if (typeof type === 'string') return builtInForm(type);
  if ('enum' in type) {
    const expected = `one of ${type.enum.join(', ')}`;
    return ownJson(
      (value) => type.enum.find((text) => text === value) ?? mismatch(expected, value),
    );
  }
  const codec = Object.hasOwn(codecs, type.leaf) ? codecs[type.leaf] : undefined;
  return codec ? comparedByJson(codecForm(codec)) : builtInForm('json');
}

export function describedScalar(type: LeafDescription, codecs: Codecs): Scalar {
  return formOf(type, codecs) as Scalar;
}
