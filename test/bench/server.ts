// The application under load. It runs in a process of its own, and is told what to serve.
import {
  ClassSerializerInterceptor,
  Controller,
  Get,
  Header,
  Logger,
  Module,
  Query,
  UseInterceptors,
} from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { plainToInstance } from 'class-transformer';
import compression from 'compression';
import { Redis } from 'ioredis';
import {
  DtoBuilder,
  DtoKitModule,
  DtoResponse,
  PartialLoad,
  PartialLoadSessions,
} from 'nestjs-dtokit';
import { RedisRelay } from 'nestjs-dtokit/redis';
import { map, tap } from 'rxjs';
import { typiaOf } from './typia.js';
import { flat } from './workloads/flat.js';
import { workloads } from './workloads/index.js';

const settings = JSON.parse(process.argv[2]);
const workload = workloads[settings.workload ?? 'flat'];
const items = workload.mapRows(workload.rows(settings.rows ?? 0));
const instances =
  settings.withPeers && plainToInstance(workload.dtoClass, items.map(workload.toDto));

const typia = settings.withPeers && (await typiaOf(workload));

const logger = new Logger('Requests');
const logging = {
  intercept(_, next) {
    const start = Date.now();
    return next.handle().pipe(tap(() => logger.log(`${Date.now() - start} ms`)));
  },
};
const envelope = { intercept: (_, next) => next.handle().pipe(map((data) => ({ data }))) };

const patterns = flat.rows(1000);

function* generatedRows(count: number) {
  for (let at = 0; at < count; at++) yield { ...patterns[at % patterns.length], id: at };
}

@Controller()
class BenchController {
  constructor(
    private readonly builder: DtoBuilder,
    private readonly sessions: PartialLoadSessions,
  ) {}

  @Get('partial') @PartialLoad(workload.view) partial() {
    return items;
  }

  @Get('logged') @UseInterceptors(logging) @PartialLoad(workload.view) logged() {
    return items;
  }

  @Get('typia') @Header('Content-Type', 'application/json') typia() {
    return typia.stringify(items);
  }

  @Get('enveloped') @UseInterceptors(envelope) @PartialLoad(workload.view) enveloped() {
    return items;
  }

  @Get('response') @DtoResponse([workload.view]) response() {
    return items;
  }

  @Get('logged-response') @UseInterceptors(logging) @DtoResponse([workload.view]) loggedResponse(
    @Query('limit') limit?: string,
  ) {
    return limit ? items.slice(0, Number(limit)) : items;
  }

  @Get('serializer') @UseInterceptors(ClassSerializerInterceptor) serializer() {
    return instances;
  }

  @Get('mapped') mapped() {
    return items.map(workload.toDto);
  }

  @Get('generated') @PartialLoad(flat.view) generated(@Query('count') count: string) {
    return this.builder.fromRows(flat.view, generatedRows(Number(count)));
  }

  @Get('ping') ping() {
    return { ok: true };
  }

  @Get('cpu') cpu() {
    const { user, system } = process.cpuUsage();
    return (user + system) / 1000;
  }

  @Get('memory') memory() {
    const peak = process.resourceUsage().maxRSS / 1024;
    gc();
    return { peak, heap: process.memoryUsage().heapUsed / 2 ** 20, ...this.sessions.stats() };
  }
}

/** With `?parse`, it wraps `res.json`. The package then gives interceptors a parsed list. */
function parseOnRequest(request, response, next) {
  if (request.url.endsWith('parse')) response.json = response.json.bind(response);
  next();
}

const relay = settings.redis && new RedisRelay(new Redis(settings.redis, { lazyConnect: true }));
const views = [...new Set([...workload.views, ...flat.views])];

@Module({
  imports: [DtoKitModule.forRoot({ views, partialLoad: { relay, ...settings.partialLoad } })],
  controllers: [BenchController],
})
class BenchModule {}

const app = await NestFactory.create(BenchModule, { logger: ['error'] });
if (settings.gzip) app.use(compression());
if (settings.canParse) app.use(parseOnRequest);
await app.listen(0, '127.0.0.1');
console.log(await app.getUrl());
