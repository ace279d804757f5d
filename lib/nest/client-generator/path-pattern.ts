import type { PathPart } from '../../protocol/api-description.js';

/** `:name`, `*name` or `*`, then Fastify's `(pattern)` and `?`. Express also takes `:"any name"`. */
const PARAMETER = /^([:*])("[^"]*"|[$\p{ID_Continue}]*)/u;

/** Encodes the characters that have a meaning in a URL. `fetch` encodes those outside ASCII. */
function literalText(character: string): string {
  return '?#\\'.includes(character) ? encodeURIComponent(character) : character;
}

function addText(parts: PathPart[], text: string): void {
  const last = parts.at(-1);
  if (typeof last === 'string') parts[parts.length - 1] = last + text;
  else parts.push(text);
}

/** Splits a route's path, in the syntax of Express or of Fastify, into text and parameters. */
export function parsePath(pattern: string): PathPart[] {
  let at = 0;

  function skip(text: string): boolean {
    if (!pattern.startsWith(text, at)) return false;
    at += text.length;
    return true;
  }

  /** Skips the `(pattern)` after a parameter. Only the server checks a value against it. */
  function skipConstraint(): void {
    let depth = skip('(') ? 1 : 0;
    for (; depth > 0 && at < pattern.length; at++) {
      if (pattern[at] === '\\') at++;
      else if (pattern[at] === '(') depth++;
      else if (pattern[at] === ')') depth--;
    }
  }

  function addParameter(parts: PathPart[], [whole, sign, name]: RegExpExecArray): void {
    at += whole.length;
    const param = name.replace(/^"|"$/g, '') || 'path';
    const part = sign === '*' ? { param, wildcard: true } : { param };
    skipConstraint();
    if (!skip('?')) {
      parts.push(part);
      return;
    }
    // If an optional parameter is left out, so is the slash before it.
    const before = parts.at(-1);
    const hasSlash = typeof before === 'string' && before.endsWith('/');
    if (hasSlash) parts[parts.length - 1] = before.slice(0, -1);
    parts.push({ optional: hasSlash ? ['/', part] : [part] });
  }

  function readParts(): PathPart[] {
    const parts: PathPart[] = [];
    while (at < pattern.length && !skip('}')) {
      const parameter = PARAMETER.exec(pattern.slice(at));
      if (skip('::')) {
        addText(parts, ':');
      } else if (skip('{')) {
        parts.push({ optional: readParts() });
      } else if (skip('(.*)')) {
        parts.push({ param: 'path', wildcard: true });
      } else if (parameter) {
        addParameter(parts, parameter);
      } else {
        skip('\\');
        addText(parts, literalText(pattern.charAt(at)));
        at++;
      }
    }
    return parts;
  }

  return readParts();
}

/** The names of a path's parameters, each with whether it may be left out. */
export function pathParameters(
  parts: readonly PathPart[],
  optional = false,
): { name: string; optional: boolean; wildcard: boolean }[] {
  return parts.flatMap((part) => {
    if (typeof part === 'string') return [];
    if ('optional' in part) return pathParameters(part.optional, true);
    return [{ name: part.param, optional, wildcard: part.wildcard === true }];
  });
}
