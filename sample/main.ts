import { NestFactory } from '@nestjs/core';
import type { NestExpressApplication } from '@nestjs/platform-express';
import { DocumentBuilder, SwaggerModule } from '@nestjs/swagger';
import { documentViews } from 'nestjs-dtokit';
import type { ServerResponse } from 'node:http';
import { fileURLToPath } from 'node:url';
import { AppModule } from './app.module.js';

const app = await NestFactory.create<NestExpressApplication>(AppModule, {
  logger: ['warn', 'error'],
});
app.enableShutdownHooks();

app.useStaticAssets(fileURLToPath(new URL('public', import.meta.url)), {
  setHeaders: (response: ServerResponse) =>
    response.setHeader('Content-Security-Policy', "default-src 'self'"),
});

const config = new DocumentBuilder().setTitle('Ship timetable').build();
SwaggerModule.setup('docs', app, () =>
  documentViews(app, SwaggerModule.createDocument(app, config)),
);

await app.listen(process.env.PORT ?? 3000, '127.0.0.1');
const url = await app.getUrl();
console.log(`The timetable  ${url}/
Its API        ${url}/docs
One chunk      curl -i '${url}/cats?count=100&delay=20'`);
