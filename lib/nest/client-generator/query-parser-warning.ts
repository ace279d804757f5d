import { Logger, type INestApplicationContext } from '@nestjs/common';
import { HttpAdapterHost } from '@nestjs/core';
import type { ClientRoute } from './client-routes.js';
import { takesNestedQuery } from './route-parameters.js';

/**
 * By default Express keeps `filter[name]` as one flat name, so an optional filter would be ignored
 * without any error. Fastify does too, but does not say which parser it uses.
 */
export function warnOfFlatQueryParser(
  app: INestApplicationContext,
  routes: readonly ClientRoute[],
): void {
  const { httpAdapter } = app.get(HttpAdapterHost);
  if (httpAdapter?.getType() !== 'express') return;
  const express = httpAdapter.getInstance<{ get(setting: string): unknown }>();
  if (express.get('query parser') !== 'simple') return;
  const names = routes.filter(takesNestedQuery).map(({ name }) => name);
  if (names.length === 0) return;
  new Logger('DtoKit').warn(
    `The generated client sends the nested query of ${names.join(', ')} as filter[name]=x, which Express does not read by default. Call app.set('query parser', 'extended').`,
  );
}
