import { afterEach, describe, expect, jest, test } from '@jest/globals';
import { CacheInterceptor, CacheModule } from '@nestjs/cache-manager';
import { ClassSerializerInterceptor } from '@nestjs/common';
import { APP_INTERCEPTOR, ApplicationConfig, Reflector } from '@nestjs/core';
import { Module } from '@nestjs/core/injector/module.js';
import { defaultMetadataStorage } from 'class-transformer/cjs/storage.js';
import { startApp } from '../harness/app.js';
import { serving } from '../harness/controllers.js';

afterEach(() => void jest.restoreAllMocks());

const load = serving(() => []);
const start = (more = {}) => startApp('express', { ...load, ...more });
const changed = (owner, member) =>
  expect.objectContaining({
    code: 'INVALID_ROUTE',
    message: expect.stringMatching(
      new RegExp(`^This version of ${owner} has changed[^]*- .*${member.replace(/[()]/g, '\\$&')}`),
    ),
  });
const globally = (useClass) => ({ providers: [{ provide: APP_INTERCEPTOR, useClass }] });

describe('start-up fails when a later version changes', () => {
  test.each([
    ['method', '@Get()'],
    ['__interceptors__', '@UseInterceptors()'],
    ['__routeArguments__', '@Res()'],
    ['__routeArguments__', '@Next()'],
    ['__responsePassthrough__', '@Res()'],
    ['__sse__', '@Sse()'],
    ['__renderTemplate__', '@Render()'],
    ['__redirect__', '@Redirect()'],
    ['class_serializer:options', '@SerializeOptions()'],
    ['__version__', '@Version()'],
    ['host', '@Controller('],
    ['scope:options', '@Injectable()'],
    ['self:paramtypes', '@Inject()'],
    ['self:properties_metadata', '@Inject()'],
    ['optional:paramtypes', '@Optional()'],
    ['optional:properties_metadata', '@Optional()'],
  ])("Nest's metadata key %s of %s", async (key, decorator) => {
    const define: any = Reflect.defineMetadata;
    jest
      .spyOn(Reflect, 'defineMetadata')
      .mockImplementation((given, ...rest) => define(given === key ? 'moved' : given, ...rest));
    await expect(start()).rejects.toEqual(changed('Nest', decorator));
  });

  test.each(['getGlobalInterceptors', 'getGlobalRequestInterceptors'] as const)(
    "what Nest's %s lists",
    async (method) => {
      jest.spyOn(ApplicationConfig.prototype, method).mockReturnValue([]);
      await expect(start()).rejects.toEqual(changed('Nest', 'global interceptors'));
    },
  );

  test("where a module keeps an interceptor's instance", async () => {
    const { addInjectable } = Module.prototype;
    jest.spyOn(Module.prototype, 'addInjectable').mockImplementation(function (...args) {
      return typeof args[0] === 'function' ? addInjectable.apply(this, args) : undefined;
    });
    await expect(start()).rejects.toEqual(changed('Nest', 'list of interceptors'));
  });

  test("where Nest's serializer keeps its default options", async () => {
    const serializer: any = new ClassSerializerInterceptor(new Reflector());
    delete serializer.defaultOptions;
    const configure = (app) => app.useGlobalInterceptors(serializer);
    await expect(start({ configure })).rejects.toEqual(changed('Nest', 'default options'));
  });

  test("where Nest's serializer finds a route's options", async () => {
    jest
      .spyOn(ClassSerializerInterceptor.prototype as any, 'getContextOptions')
      .mockReturnValue(undefined);
    await expect(start(globally(ClassSerializerInterceptor))).rejects.toEqual(
      changed('Nest', 'reads @SerializeOptions()'),
    );
  });

  test("where Nest's serializer has its intercept method", async () => {
    const { prototype }: any = ClassSerializerInterceptor;
    const { intercept } = prototype;
    prototype.intercept = undefined;
    const error = await start().catch((it) => it);
    prototype.intercept = intercept;
    expect(error).toEqual(changed('Nest', 'intercept()'));
  });

  test.each([
    ['getStrategy', 'none', '@Exclude()'],
    ['findExcludeMetadata', undefined, '@Exclude()'],
    ['findExposeMetadata', undefined, '@Expose()'],
    ['findExposeMetadataByCustomName', undefined, '@Expose()'],
    ['findTransformMetadatas', [], '@Transform()'],
    ['findTypeMetadata', undefined, '@Type()'],
  ])("class-transformer's %s", async (method, result, decorator) => {
    jest.spyOn(defaultMetadataStorage, method).mockReturnValue(result);
    await expect(start()).rejects.toEqual(changed('class-transformer', decorator));
  });

  test("the lists in class-transformer's storage", async () => {
    jest.replaceProperty(defaultMetadataStorage, '_exposeMetadatas', undefined);
    await expect(start()).rejects.toEqual(changed('class-transformer', 'its storage'));
  });

  const cached = { imports: [CacheModule.register()], ...globally(CacheInterceptor) };

  test("the key of CacheInterceptor's lifetime", async () => {
    const { get } = Reflector.prototype;
    jest.spyOn(Reflector.prototype, 'get').mockImplementation(function (key, target) {
      return get.call(this, key === 'cache_module:cache_ttl' ? 'moved' : key, target);
    });
    await expect(start(cached)).rejects.toEqual(changed('@nestjs/cache-manager', '@CacheTTL()'));
  });

  test('what CacheInterceptor does with no key', async () => {
    const { intercept } = CacheInterceptor.prototype;
    jest.spyOn(CacheInterceptor.prototype, 'intercept').mockImplementation(function (...args) {
      const key = this.trackBy() ?? 'default';
      return intercept.apply(Object.assign(this, { trackBy: () => key }), args);
    });
    await expect(start(cached)).rejects.toEqual(changed('@nestjs/cache-manager', 'no key'));
  });
});

describe('start-up warns of', () => {
  test('a cache interceptor that cannot be tried', async () => {
    class Altered {
      isRequestCacheable() {}
      setHeadersWhenHttp() {}
      intercept = (_, next) => next.handle();
    }
    const { logged } = await start(globally(Altered));
    expect(logged).toEqual([expect.stringContaining('Altered does not work as')]);
  });
});
