// Each probe applies one of Nest's public decorators, and reads it back as this package does.
import {
  Controller,
  createParamDecorator,
  Get,
  Inject,
  Injectable,
  Next,
  Optional,
  Redirect,
  Render,
  Res,
  Scope,
  SerializeOptions,
  Sse,
  UseInterceptors,
  Version,
  type NestInterceptor,
  type Type,
} from '@nestjs/common';
import { ApplicationConfig } from '@nestjs/core';
import { classRecipe } from '../module/view-recipe.js';
import {
  answersItself,
  HOST,
  isHttpHandler,
  metadataOf,
  ownResponsesOf,
  routeArguments,
  SERIALIZE_OPTIONS,
  VERSION,
} from '../nest-metadata.js';
import { interceptorsOf } from '../routes/other-interceptors.js';
import { runProbes, type Probes } from './probe.js';

const INTERCEPTOR: NestInterceptor = { intercept: (_, next) => next.handle() };

function newClass(): Type<{ method(): void }> {
  return class {
    method(): void {}
  };
}

function methodWith(decorator: MethodDecorator): object {
  const prototype = newClass().prototype as { method: object };
  decorator(prototype, 'method', Object.getOwnPropertyDescriptor(prototype, 'method')!);
  return prototype.method;
}

function classWith(decorator: ClassDecorator): Type<object> {
  const type = newClass();
  decorator(type);
  return type;
}

function answersWith(decorator: ParameterDecorator): boolean {
  const type = newClass();
  decorator(type.prototype as object, 'method', 0);
  return answersItself(type, 'method');
}

/** `@DtoBody()` parameters are found by their pipe, to check them and to hide their type. */
function findsCustomParameters(): boolean {
  const type = newClass();
  const data = { isProbe: true };
  const pipe = { transform: (value: unknown): unknown => value };
  createParamDecorator(() => undefined)(data, pipe)(type.prototype as object, 'method', 1);
  return Object.values(routeArguments(type, 'method')).some(
    (it) => it.index === 1 && it.data === data && it.pipes?.[0] === pipe,
  );
}

function listsInterceptors(): boolean {
  const config = new ApplicationConfig();
  const scoped = newClass();
  config.useGlobalInterceptors(INTERCEPTOR);
  config.addGlobalRequestInterceptor({ metatype: scoped } as never);
  const decorator = UseInterceptors(INTERCEPTOR);
  const found = interceptorsOf(config, classWith(decorator), methodWith(decorator));
  return found.length === 4 && found.includes(scoped);
}

function readsDependencies(): boolean {
  const type = classWith(Injectable({ scope: Scope.REQUEST }));
  for (const decorator of [Inject('token'), Optional()]) {
    decorator(type, undefined, 0);
    decorator(type.prototype as object, 'property');
  }
  const { scope, dependencies } = classRecipe(type);
  const found = dependencies.filter(({ token, optional }) => token === 'token' && optional);
  return scope === Scope.REQUEST && found.length === 2;
}

const PROBES: Probes = {
  '@Get()': () => isHttpHandler(methodWith(Get())),
  '@UseInterceptors(), or the global interceptors': listsInterceptors,
  '@Res()': () => answersWith(Res()) && !answersWith(Res({ passthrough: true })),
  '@Next()': () => answersWith(Next()),
  'createParamDecorator()': findsCustomParameters,
  '@Sse()': () => ownResponsesOf(methodWith(Sse())).includes('@Sse()'),
  '@Render()': () => ownResponsesOf(methodWith(Render('page'))).includes('@Render()'),
  '@Redirect()': () => ownResponsesOf(methodWith(Redirect('/'))).includes('@Redirect()'),
  '@SerializeOptions()': () => {
    const options = { groups: ['probe'] };
    return metadataOf(SERIALIZE_OPTIONS, methodWith(SerializeOptions(options))) === options;
  },
  '@Version()': () => metadataOf(VERSION, methodWith(Version('2'))) === '2',
  '@Controller({ host })': () => metadataOf(HOST, classWith(Controller({ host: 'a' }))) === 'a',
  '@Injectable(), @Inject() or @Optional()': readsDependencies,
};

/** Throws if Nest no longer keeps its metadata where `nest-metadata.ts` looks for it. */
export function probeNest(): void {
  runProbes('Nest', PROBES);
}
