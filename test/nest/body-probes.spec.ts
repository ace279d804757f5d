// Each test changes one undocumented member of a library, as a later version might.
import { afterEach, expect, jest, test } from '@jest/globals';
import { Controller, Post } from '@nestjs/common';
import { defaultMetadataStorage } from 'class-transformer/cjs/storage.js';
import { getMetadataStorage, MinLength } from 'class-validator';
import { DtoBody, Field } from 'nestjs-dtokit';
import { startApp } from '../harness/app.js';

class Tag {
  @Field(String) @MinLength(1) name: string;
}
@Controller()
class Tags {
  @Post() add(@DtoBody(Tag, { mode: 'create' }) _: Tag) {}
}

const start = () => startApp('express', { controllers: [Tags], views: [Tag] });
const storage: any = getMetadataStorage();

afterEach(() => {
  jest.restoreAllMocks();
});

test('the installed libraries pass every probe', async () => {
  const { http } = await start();
  await http.post('/').send({ name: '' }).expect(400);
});

test('class-validator keeps its rules somewhere else', async () => {
  const elsewhere = new storage.constructor();
  jest
    .spyOn(storage, 'addValidationMetadata')
    .mockImplementation((it) => elsewhere.addValidationMetadata(it));
  await expect(start()).rejects.toMatchObject({
    code: 'INVALID_ROUTE',
    message: expect.stringMatching(/version of class-validator .*- the rules of a class/s),
  });
});

test("class-validator's storage is replaced after the decorators have run", async () => {
  jest.replaceProperty(
    globalThis as any,
    'classValidatorMetadataStorage',
    new storage.constructor(),
  );
  await expect(start()).rejects.toThrow('- the rules of a class');
});

test.each(['getTargetValidationMetadatas', 'getTargetValidatorConstraints'])(
  'class-validator has no %s',
  async (method) => {
    storage[method] = undefined;
    try {
      await expect(start()).rejects.toThrow('This version of class-validator');
    } finally {
      delete storage[method];
    }
  },
);

const each = (change) => (find, args) =>
  find(...args).map((rule) => ({ ...rule, ...change(rule) }));
const renamed = (type) => each((rule) => (rule.type === type ? { type: 'other' } : {}));

test.each<any>([
  ['the rules of a class', each(() => ({ propertyName: undefined }))],
  ['inherited rules', (find, args) => find(...args).filter((rule) => rule.target === args[0])],
  ["a rule's options", each(() => ({ each: undefined }))],
  ["a rule's options", each(() => ({ constraints: undefined }))],
  ["a rule's validator", each(() => ({ constraintCls: undefined }))],
  ["a rule's groups", (find, args) => find(...args.slice(0, 4))],
  ['@IsOptional()', renamed('conditionalValidation')],
  ['@ValidateNested()', renamed('nestedValidation')],
  ['@IsDefined()', renamed('isDefined')],
])('class-validator changes %s', async (what, change) => {
  const find = storage.getTargetValidationMetadatas.bind(storage);
  jest
    .spyOn(storage, 'getTargetValidationMetadatas')
    .mockImplementation((...args) => change(find, args));
  await expect(start()).rejects.toThrow(`- ${what}`);
});

test("class-validator keeps a rule's validateIf where only its own calls find it", async () => {
  const find = storage.getTargetValidationMetadatas.bind(storage);
  const withoutIt = each(() => ({ validateIf: undefined }));
  // The library's own calls name no schema.
  jest
    .spyOn(storage, 'getTargetValidationMetadatas')
    .mockImplementation((...args) => (args[1] === '' ? withoutIt(find, args) : find(...args)));
  await expect(start()).rejects.toThrow("- a rule's validateIf");
});

test.each([
  ['@Transform()', 'findTransformMetadatas', []],
  ['@Transform()', 'findTransformMetadatas', undefined],
  ['@Type()', 'findTypeMetadata', undefined],
  ['@Expose()', 'findExposeMetadataByCustomName', undefined],
  ['@Expose()', 'getExposedProperties', []],
  ['@Expose()', 'findExposeMetadata', undefined],
  ['@Exclude()', 'getExcludedProperties', []],
])('class-transformer changes how it keeps %s (%s)', async (what, method, result) => {
  jest.spyOn(defaultMetadataStorage, method).mockReturnValue(result);
  await expect(start()).rejects.toThrow(`- ${what}`);
});

test('Nest keeps parameter decorators under another key', async () => {
  const define = Reflect.defineMetadata;
  jest
    .spyOn(Reflect, 'defineMetadata')
    .mockImplementation((key, value, ...place: [any, any]) =>
      define(key === '__routeArguments__' ? 'moved' : key, value, ...place),
    );
  await expect(start()).rejects.toThrow('- createParamDecorator()');
});
