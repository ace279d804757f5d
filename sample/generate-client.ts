// Writes the typed client that the browser uses. Run it after a change to a route or a view:
//   node build/sample/generate-client.js sample/web/api.ts
import { NestFactory } from '@nestjs/core';
import { generateClient } from 'nestjs-dtokit';
import { writeFileSync } from 'node:fs';
import { AppModule } from './app.module.js';

const app = await NestFactory.create(AppModule, { logger: ['warn', 'error'] });
writeFileSync(process.argv[2] ?? 'api.ts', generateClient(app));
await app.close();
