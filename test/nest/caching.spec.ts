import { describe, expect, test } from '@jest/globals';
import { CACHE_MANAGER, CacheInterceptor, CacheKey, CacheModule } from '@nestjs/cache-manager';
import {
  Controller,
  Get,
  Inject,
  Injectable,
  Scope,
  UseGuards,
  UseInterceptors,
} from '@nestjs/common';
import { APP_INTERCEPTOR, Reflector } from '@nestjs/core';
import { chooseView, DtoKitModule, DtoResponse, Field, withTotal } from 'nestjs-dtokit';
import { PLATFORMS, startApp, userGuard } from '../harness/app.js';

const userOf = (context) => context.switchToHttp().getRequest().user?.id;

class Brief {
  @Field(String) title: string;
}
class Full extends Brief {
  @Field(String) draft: string;
}
class Greeting {
  @Field(String, { compute: (_, user) => `Hello ${user}` }) text: string;
}
class Page {
  @Field(Greeting) greeting: Greeting;
}
const ByRole = chooseView([Brief, Full], (context) => (userOf(context) === 'admin' ? Full : Brief));

@Injectable()
class OnlyGets extends CacheInterceptor {
  override isRequestCacheable(context) {
    return context.switchToHttp().getRequest().method === 'GET';
  }
}

@Injectable()
class ByUser extends CacheInterceptor {
  override async trackBy(context) {
    return `${userOf(context)} ${await super.trackBy(context)}`;
  }
}

@Injectable()
class ByUrl extends CacheInterceptor {
  override trackBy(context) {
    return context.switchToHttp().getRequest().url;
  }
}

@Injectable()
class PassesKeyOn extends CacheInterceptor {
  override trackBy = async (context) => super.trackBy(context);
}

@Injectable()
class ByUrlAndUser extends ByUrl {
  override trackBy(context) {
    return `${userOf(context)} ${super.trackBy(context)}`;
  }
}

const urlKey = () => CacheKey((context) => context.switchToHttp().getRequest().url);

@Injectable()
class Passing {
  intercept(_, next) {
    return next.handle();
  }
}

@Injectable()
class FromScratch extends Passing {
  @Inject(CACHE_MANAGER) cache: any;
}

@Injectable()
class Delegating extends Passing {
  @Inject(CacheInterceptor) inner: any;
}

const globally = (useClass, scope?) => ({
  providers: [{ provide: APP_INTERCEPTOR, useClass, scope }],
});

describe.each(PLATFORMS)('CacheInterceptor on %s', (platform) => {
  async function serve({ onClass = [], onMethods = [], context = userOf, ...more }: any) {
    const calls = [];
    const story = (route) => (calls.push(route), { title: 'T', draft: 'D', greeting: {} });
    const Decorated = (target, method, descriptor) =>
      void onMethods.forEach((it) => it(method)(target, method, descriptor));
    @Controller()
    @UseGuards(userGuard)
    class Stories {
      @Get('chosen') @Decorated @DtoResponse(ByRole) chosen() {
        return story('chosen');
      }
      @Get('computed') @Decorated @DtoResponse(Page) computed() {
        return story('computed');
      }
      @Get('fixed') @Decorated @DtoResponse(Brief) fixed() {
        return story('fixed');
      }
    }
    onClass.forEach((decorate) => decorate(Stories));
    const { get, logged } = await startApp(platform, {
      root: DtoKitModule.forRoot({
        views: [Brief, Full, Greeting, Page],
        context: context ?? undefined,
      }),
      controllers: [Stories],
      imports: [CacheModule.register()],
      ...more,
    });
    return { calls, logged, as: (user, path) => get(path).set('x-user', user) };
  }

  /** Asks twice as each user, checks each answer, and counts the handlers' calls. */
  async function callsUnder(setup) {
    const { as, calls } = await serve(setup);
    for (const user of ['admin', 'guest', 'admin', 'guest']) {
      await as(user, '/chosen').expect({ title: 'T', ...(user === 'admin' && { draft: 'D' }) });
      await as(user, '/computed').expect({ greeting: { text: `Hello ${user}` } });
      await as(user, '/fixed').expect({ title: 'T' });
    }
    return ['chosen', 'computed', 'fixed'].map((it) => calls.filter((call) => call === it).length);
  }

  test.each([
    ['global', globally(CacheInterceptor)],
    ['request-scoped', globally(CacheInterceptor, Scope.REQUEST)],
    ['on the controller', { onClass: [UseInterceptors(CacheInterceptor)] }],
    ['on the method', { onMethods: [() => UseInterceptors(CacheInterceptor)] }],
    ['a subclass with the same trackBy', globally(OnlyGets)],
    ['given a fixed key', { ...globally(CacheInterceptor), onMethods: [CacheKey] }],
    ['a subclass whose trackBy gives the URL', globally(ByUrl)],
    ['a subclass that passes the key on', globally(PassesKeyOn)],
    ['the same, request-scoped', globally(PassesKeyOn, Scope.REQUEST)],
    ['the same, given a fixed key', { ...globally(PassesKeyOn), onMethods: [CacheKey] }],
    ['given a function for the URL', { ...globally(CacheInterceptor), onMethods: [urlKey] }],
  ])('does not cache what depends on the viewer when it is %s', async (_, setup) => {
    expect(await callsUnder(setup)).toEqual([4, 4, 1]);
  });

  test("caches it under the application's own trackBy", async () => {
    expect(await callsUnder(globally(ByUser))).toEqual([2, 2, 2]);
    expect(await callsUnder(globally(ByUrlAndUser))).toEqual([2, 2, 2]);
  });

  test('does not cache a list with a total, whose header a hit would lose', async () => {
    const rows = [{ title: 'T' }];
    @Controller()
    class Lists {
      @Get('counted') @DtoResponse([Brief]) counted() {
        return withTotal(rows, 40);
      }
      @Get('plain') @DtoResponse([Brief]) plain() {
        return rows;
      }
    }
    const { get } = await startApp(platform, {
      views: [Brief],
      controllers: [Lists],
      imports: [CacheModule.register()],
      ...globally(CacheInterceptor),
    });
    for (const outcome of ['MISS', 'HIT']) {
      await get('/counted').expect(200, rows).expect('x-partial-loader-total', '40');
      await get('/plain').expect(200, rows).expect('x-cache', outcome);
    }
  });

  test('caches it under a key function', async () => {
    const keyed = (method) => CacheKey((context) => `${method} ${userOf(context)}`);
    const setup = { ...globally(CacheInterceptor), onMethods: [keyed] };
    expect(await callsUnder(setup)).toEqual([2, 2, 2]);
  });

  const perRequest = {
    provide: APP_INTERCEPTOR,
    scope: Scope.REQUEST,
    inject: [CACHE_MANAGER, Reflector],
    useFactory: (cache, reflector) => new CacheInterceptor(cache, reflector),
  };

  test.each([
    ['is written from scratch', globally(FromScratch)],
    ['is on the controller', { onClass: [UseInterceptors(FromScratch)] }],
    ['is request-scoped', globally(FromScratch, Scope.REQUEST)],
    ['calls the stock one', { providers: [CacheInterceptor, ...globally(Delegating).providers] }],
    ['comes from a request-scoped factory', { providers: [perRequest] }],
  ])('start-up warns of another cache interceptor that %s', async (_, setup) => {
    expect((await serve(setup)).logged).toEqual([
      expect.stringMatching(/uses the cache.*: Stories.chosen, Stories.computed\./),
    ]);
  });

  test.each([CacheInterceptor, ByUser, Passing])('start-up does not warn of %p', async (type) => {
    expect((await serve(globally(type))).logged).toEqual([]);
  });

  test('caches a view with compute where there is no context', async () => {
    const { as, calls } = await serve({ ...globally(CacheInterceptor), context: null });
    await as('admin', '/computed').expect(200);
    await as('guest', '/computed').expect(200);
    expect(calls).toHaveLength(1);
  });
});
