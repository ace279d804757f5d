// An object never mixes the data of two items, even where no key tells them apart.
import { afterEach, describe, expect, jest, test } from '@jest/globals';
import { Controller, Get } from '@nestjs/common';
import { Exclude } from 'class-transformer';
import { generateClient, PartialLoad } from 'nestjs-dtokit';
import { DtoClient } from 'nestjs-dtokit/client';
import { Field, IdentityMap, Key, mapOf, setOf } from 'nestjs-dtokit/core';
import { reactive } from 'vue';
import { CHUNK, KEY, startApp, STATE } from '../harness/app.js';
import { importGenerated } from '../harness/generated-client.js';
import { kitOf, range } from '../harness/kit.js';
import { randomOf } from '../harness/random.js';

const optional = { optional: true };

/** A value object that reads more than it writes. */
class Seal {
  @Exclude({ toPlainOnly: true }) motto;
}
class Mayor {
  @Field(String, optional) party;
}
abstract class MayorAge {
  @Field(String) age;
}
class City {
  @Field(String) name;
  @Field(String, optional) zone;
  @Field(Mayor, optional) mayor;
  @Field(Seal, optional) seal;
}
abstract class CityCountry {
  @Field(String, optional) name;
  @Field(String) country;
  @Field(MayorAge, optional) mayor;
}
/** It has a key, which its views do not name, so a response may lack it. */
class Guide {
  @Key(Number) id;
  @Field(String) name;
  @Field(String, optional) phone;
}
abstract class GuideLanguage {
  @Field(String) language;
}
class Tour {
  @Key(Number) id;
  @Field([City], optional) cities;
  @Field(setOf(City), optional) extras;
  @Field(mapOf([City]), optional) days;
  @Field(City, optional) start;
  @Field(mapOf(City), optional) stops;
  @Field(Guide, optional) guide;
  @Field([Guide], optional) helpers;
}
abstract class TourDetails {
  @Field([CityCountry], optional) cities;
  @Field(setOf(CityCountry), optional) extras;
  @Field(mapOf([CityCountry]), optional) days;
  @Field(CityCountry, optional) start;
  @Field(mapOf(CityCountry), optional) stops;
  @Field(GuideLanguage, optional) guide;
  @Field([GuideLanguage], optional) helpers;
}
class Booking {
  @Key(Number) id;
  @Field(Tour, optional) tour;
  @Field(TourDetails, optional) details;
}
const views = [
  ...[Mayor, City, Guide, Tour, Booking],
  { provide: MayorAge, useClass: Mayor },
  { provide: CityCountry, useClass: City },
  { provide: GuideLanguage, useClass: Guide },
  { provide: TourDetails, useClass: Tour },
];
const ROUTES = { City, CityCountry, Tour, TourDetails, Booking };

/** A `fetch` that sends the items that the test has set, one in each chunk. */
const server = {
  items: [],
  async fetch(_, { headers }: any) {
    const number = Number(headers.get(CHUNK));
    const state = number + 1 < server.items.length ? 'Partial' : 'Full';
    return Response.json(server.items.slice(number, number + 1), {
      headers: { [CHUNK]: String(number), [KEY]: 'key', [STATE]: state },
    });
  },
};

let generated;
async function generatedClient() {
  @Controller()
  class Travel {
    @Get('a') @PartialLoad(City) City() {}
    @Get('b') @PartialLoad(CityCountry) CityCountry() {}
    @Get('c') @PartialLoad(Tour) Tour() {}
    @Get('d') @PartialLoad(TourDetails) TourDetails() {}
    @Get('e') @PartialLoad(Booking) Booking() {}
  }
  generated ??= await importGenerated(
    generateClient((await startApp('express', { controllers: [Travel], views })).app),
  );
  return generated.createClient({ baseUrl: 'http://127.0.0.1', fetch: server.fetch });
}

const keysProcessing = 'NoKeys';
const converters = [true, false].map((generate) => kitOf(views, generate).converter);
const client = new DtoClient({ converter: converters[0], fetch: server.fetch });

function inPlace(target) {
  return (view, mode) => client.load('/', ROUTES[view], { target, mode, keysProcessing }).done;
}

function byConverter(converter, options = {}) {
  const target = [];
  return (view, mode) => {
    const all = { target, mode, keysProcessing, ...options };
    converter.deserializeList(ROUTES[view], JSON.stringify(server.items), all);
    return target;
  };
}

/** Each makes an empty list, and gives the function that loads into it. */
const TARGETS = {
  'client.list': (listView) => {
    const list = client.list<any>(ROUTES[listView]);
    return (view, mode) => list.load('/', ROUTES[view], { mode, keysProcessing }).done;
  },
  'a load in place': () => inPlace([]),
  'a reactive array': () => inPlace(reactive([])),
  'the tuned converter': () => byConverter(converters[0]),
  'the converter with no generated code': () => byConverter(converters[1]),
  'reuse by position': () => byConverter(converters[0], { reuse: 'position' }),
  "a generated client's list": async (listView) => {
    const api = await generatedClient();
    const into = api.createList(listView);
    return (view, mode) => api.travel[view]({ into, mode }).done;
  },
  'a generated client in place': async () => {
    const [api, target] = [await generatedClient(), []];
    return (view, mode) => api.travel[view]({ target, mode }).done;
  },
};

const warn = jest.spyOn(console, 'warn').mockImplementation(() => {});
afterEach(() => void warn.mockClear());

const plain = (value) =>
  JSON.parse(
    JSON.stringify(value, (_, it) => {
      if (it instanceof Map) return Object.fromEntries(it);
      return it instanceof Set ? [...it] : it;
    }),
  );
const [rome, lima] = [{ name: 'Rome' }, { name: 'Lima' }];
const [inItaly, inPeru] = [
  { ...rome, country: 'Italy' },
  { ...lima, country: 'Peru' },
];

describe.each(Object.keys(TARGETS))('%s', (name) => {
  // A generated client knows which routes send no keys. Here, none does.
  const readsWithoutKeys = !name.includes('generated client');

  async function listOf(listView) {
    const load = await TARGETS[name](listView);
    return async (view, items, mode = 'rewrite') => {
      server.items = items;
      return plain(await load(view, mode));
    };
  }

  test('Lima does not get the country of Rome, which was deleted', async () => {
    const load = await listOf('Tour');
    await load('Tour', [{ id: 1, cities: [rome, lima] }]);
    const details = [{ id: 1, cities: [inItaly, inPeru] }];
    expect(await load('TourDetails', details, 'update')).toEqual(details);
    expect(await load('Tour', [{ id: 1, cities: [lima] }])).toEqual([{ id: 1, cities: [lima] }]);
    expect(warn).not.toHaveBeenCalled();
  });

  test('nor does it as a row', async () => {
    const load = await listOf('City');
    await load('CityCountry', [inItaly, inPeru]);
    expect(await load('City', [lima])).toEqual([lima]);
  });

  test.each([
    ['another name', rome, lima],
    ['the same name', { name: 'Córdoba' }, { name: 'Córdoba' }],
    ['no field in common', undefined, lima],
  ])('a reload gives no old country to a city in a field or a map: %s', async (_, old, city) => {
    const load = await listOf('Tour');
    const tourWith = (start) => [{ id: 1, start, stops: start && { first: start } }];
    await load('Tour', tourWith(old));
    const updated = await load('TourDetails', tourWith({ country: 'Italy' }), 'update');
    expect(updated).toEqual(tourWith({ ...old, country: 'Italy' }));
    expect(await load('Tour', tourWith(city))).toEqual(tourWith(city));
  });

  test('an update that changes a nested object leaves no old value of its own view', async () => {
    const load = await listOf('Tour');
    await load('Tour', [{ id: 1, start: { ...rome, zone: 'CET' } }]);
    const moved = [{ id: 1, start: lima }];
    expect(await load('Tour', moved, 'update')).toEqual(moved);
  });

  test('two copies in one load make one list with the fields of both', async () => {
    const load = await listOf('Booking');
    const countries = [{ country: 'Italy' }, { country: 'Peru' }];
    const rows = await load('Booking', [
      { id: 1, tour: { id: 1, cities: [rome, lima], start: rome } },
      { id: 2, details: { id: 1, cities: countries, start: countries[0] } },
    ]);
    expect(rows[0].tour).toEqual({ id: 1, cities: [inItaly, inPeru], start: inItaly });
  });

  test('over 40 random histories, every object has the last data sent, and that of one item', async () => {
    for (const seed of range(40)) {
      const random = randomOf(seed);
      const isFlat = random.chance(0.25);
      const load = await listOf(isFlat ? 'City' : 'Tour');
      const { world, change, asJson } = randomWorld(random, readsWithoutKeys);
      for (const step of range(8)) {
        const isDetails = step > 0 && random.chance(0.5);
        const mode = isDetails && !isFlat ? 'update' : 'rewrite';
        change(mode);
        const tours = world.map((tour) => asJson(tour, isDetails));
        const items = isFlat ? tours[0].cities : tours;
        const view = (isFlat ? ['City', 'CityCountry'] : ['Tour', 'TourDetails'])[+isDetails];
        const rows = await load(view, items, mode);
        expect({ seed, step, rows }).toMatchObject({ seed, step, rows: items });
        expect([seed, step, mixedObjects(rows)]).toEqual([seed, step, []]);
      }
    }
  });
});

/** Two tours whose items come, go and move. Each value but a name ends in its item's number. */
function randomWorld(random, mayLackKeys) {
  let last = 0;
  const next = () => ++last;
  const lists = ['cities', 'extras', 'monday', 'helpers'];
  const world = [1, 2].map((id) => ({
    id,
    start: next(),
    guide: next(),
    ...Object.fromEntries(lists.map((list) => [list, random.some(3, next)])),
  }));

  function change(mode) {
    for (const tour of world) {
      for (const list of lists) {
        const items = tour[list];
        if (random.chance(0.4)) items.splice(random.below(items.length), 1);
        if (random.chance(0.5)) items.splice(random.below(items.length + 1), 0, next());
        if (random.chance(0.3)) items.reverse();
      }
      if (random.chance(0.4)) tour.guide = next();
      // An update says that it is about the single object that the field holds.
      if (mode === 'rewrite' && random.chance(0.4)) tour.start = next();
    }
    if (mode === 'rewrite' && random.chance(0.3)) world.reverse();
  }

  function asJson(tour, isDetails) {
    const maybe = (members) => (random.chance(0.6) ? members : {});
    // Many items of a list share a name, so equal values do not tell them apart.
    const city = (number, name = `Springfield ${number % 2}`) =>
      isDetails
        ? {
            country: `country #${number}`,
            ...maybe({ name }),
            ...maybe({ mayor: { age: `age #${number}` } }),
          }
        : {
            name,
            ...maybe({ zone: `zone #${number}` }),
            ...maybe({ mayor: maybe({ party: `party #${number}` }) }),
            ...maybe({ seal: { motto: `motto #${number}` } }),
          };
    const guide = (number) => ({
      ...(mayLackKeys ? maybe({ id: number }) : { id: number }),
      ...(isDetails
        ? { language: `language #${number}` }
        : { name: 'Ann', ...maybe({ phone: `phone #${number}` }) }),
    });
    const cities = (numbers) => numbers.map((number) => city(number));
    return {
      id: tour.id,
      cities: cities(tour.cities),
      extras: cities(tour.extras),
      days: { monday: cities(tour.monday) },
      start: city(tour.start),
      guide: guide(tour.guide),
      helpers: tour.helpers.map(guide),
    };
  }

  return { world, change, asJson };
}

/** The cities and guides that have values of more than one item. */
function mixedObjects(rows) {
  const items = rows.flatMap((row) =>
    row.cities
      ? [row.cities, row.extras, row.days.monday, row.start, row.guide, row.helpers].flat()
      : row,
  );
  return items.filter((item) => {
    const numbers = JSON.stringify(item).match(/(?<=#|"id":)\d+/g);
    return new Set(numbers).size > 1;
  });
}

describe('filling in place', () => {
  const [converter] = converters;

  test("what the application has put on an object stays while the object's data does", () => {
    const tour = converter.deserialize(Tour, { id: 1, cities: [rome, lima] });
    const rows = converter.deserialize([City], [rome, lima]);
    tour.cities[0].selected = rows[0].selected = true;
    const reload = (cities) => {
      converter.deserialize(Tour, { id: 1, cities }, { target: tour });
      converter.deserialize([City], cities, { target: rows });
      return [tour.cities[0].selected, rows[0].selected];
    };
    expect(reload([rome, lima])).toEqual([true, true]);
    expect(reload([lima])).toEqual([undefined, undefined]);
  });

  test('a target that gets another key keeps nothing of the old entity', () => {
    const target = converter.deserialize(Tour, { id: 1, cities: [rome], start: rome });
    converter.deserialize(TourDetails, { id: 2, start: { country: 'Peru' } }, { target });
    expect(plain(target)).toEqual({ id: 2, start: { country: 'Peru' } });
  });

  test('an entity that comes without its key does not overwrite one that has a key', () => {
    const ann = { id: 7, name: 'Ann' };
    const target = converter.deserialize(Tour, { id: 1, guide: ann, helpers: [ann] });
    const held = target.guide;
    const json = { id: 1, guide: { name: 'Bob' }, helpers: [{ name: 'Cy' }] };
    converter.deserialize(Tour, json, { target, keysProcessing });
    expect(plain([target, held])).toEqual([json, ann]);
  });

  test('an entity with no key that two rows share is not filled with the values of both', () => {
    const target = converter.deserialize([Tour], [{ id: 1 }, { id: 2 }]);
    target[0].guide = target[1].guide = new Guide();
    const json = ['Ann', 'Bob'].map((name, at) => ({ id: at + 1, guide: { name } }));
    converter.deserialize([Tour], json, { target, keysProcessing });
    expect(plain(target)).toEqual(json);
  });

  test('an update that drops a field of another view warns once', () => {
    const { converter } = kitOf(views);
    const identities = new IdentityMap();
    for (const country of ['Italy', 'Peru']) {
      const cities = [{ name: 'Rome', zone: 'CET' }];
      const target = converter.deserialize([Tour], [{ id: 1, cities }], { identities });
      const update = [{ id: 1, cities: [{ country }] }];
      converter.deserializeList(TourDetails, update, { target, mode: 'update' });
      expect(plain(target)).toEqual(update);
    }
    expect(warn.mock.calls).toEqual([[expect.stringContaining('zone is no longer loaded')]]);
  });
});
