import { afterEach, expect, jest, test } from '@jest/globals';
import { Test } from '@nestjs/testing';
import { getMetadataStorage } from 'class-validator';
import { DtoKitModule, generateClient } from 'nestjs-dtokit';
import { EchoController } from './fleet-api.js';

afterEach(() => {
  jest.restoreAllMocks();
});

async function generateWithoutInit() {
  const imports = [DtoKitModule.forRoot({ views: [] })];
  const module = await Test.createTestingModule({
    imports,
    controllers: [EchoController],
  }).compile();
  return generateClient(module);
}

test("no client is generated if class-validator's rules cannot be read, even before init()", async () => {
  expect(await generateWithoutInit()).toContain('year: number');
  jest.spyOn(getMetadataStorage(), 'getTargetValidationMetadatas').mockReturnValue([]);
  await expect(generateWithoutInit()).rejects.toThrow('This version of class-validator');
});
