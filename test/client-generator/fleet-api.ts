import {
  Controller,
  Delete,
  Get,
  Param,
  ParseEnumPipe,
  ParseIntPipe,
  Patch,
  Post,
  Put,
  Query,
} from '@nestjs/common';
import { ApiProperty, ApiQuery } from '@nestjs/swagger';
import { IsIn, IsInt, IsOptional } from 'class-validator';
import { Decimal } from 'decimal.js';
import {
  chooseView,
  DateOnly,
  DtoBody,
  DtoResponse,
  enumOf,
  Field,
  Json,
  Key,
  leaf,
  mapOf,
  oneOf,
  PartialLoad,
  PickView,
  setOf,
} from 'nestjs-dtokit';
import { z } from 'zod';
import { make, range } from '../harness/kit.js';

enum Size {
  Small,
  Large,
}
const Colour = leaf({
  encode: (value: number) => `#${value.toString(16)}`,
  decode: (json: string) => parseInt(json.slice(1), 16),
  schema: { type: 'string' },
});

class Port {
  @Key(String) code;
  @Field(String) name;
}
class Photo {
  @Key(Number) id;
  @Field(Number) width;
}
class Video {
  @Key(Number) id;
  @Field(Date) shot;
}
const Media = oneOf('kind', { photo: Photo, video: Video });
class Ship {
  @Key(Number) id;
  @Field(String) name;
  @Field(Date, { nullable: true }) seen;
  @Field(DateOnly) built;
  @Field(BigInt) miles;
  @Field(Decimal) price;
  @Field(Colour) colour;
  @Field(enumOf(Size)) size;
  @Field(Uint8Array) flag;
  @Field(Json) extra;
  @Field(setOf(String)) tags;
  @Field(mapOf([Number])) decks;
  @Field(Port) port;
  @Field(() => Ship, { nullable: true }) sister;
  @Field([Media]) media;
  @Field(String, { compute: (ship: any) => ship.name.toUpperCase() }) shout;
}
abstract class ShipName {
  @Field(String) name;
  @Field(Port) port;
}
abstract class ShipNote {
  @Field(String) note;
}
abstract class ShipForOwner extends ShipName {
  @Field(Date) seen;
}
export const VIEWS = [
  Port,
  Photo,
  Video,
  Ship,
  ...[ShipName, ShipNote, ShipForOwner].map((provide) => ({ provide, useClass: Ship })),
];

const ship = (id) =>
  make(Ship, {
    id,
    name: `Ship ${id}`,
    note: `Note ${id}`,
    seen: new Date(5),
    built: '1975-05-11',
    miles: 2n ** 60n,
    price: new Decimal('19.90'),
    colour: 255,
    size: Size.Large,
    flag: Uint8Array.of(1, 2),
    extra: null,
    tags: new Set(['a']),
    decks: new Map([['top', [1]]]),
    port: { code: 'DK', name: 'Aarhus' },
    sister: { id: 0 },
    media: [make(Photo, { id: 1, width: 4 }), make(Video, { id: 1, shot: new Date(7) })],
  });

class Filter {
  @IsInt() year: number;
  @IsOptional() @IsIn(['name', 'size']) sort?: string;
  @ApiProperty({ type: [String], required: false }) tags?: string[];
  limit = 10;
}

/** What the handlers of bodies were given. */
export const received = [];

@Controller('ships')
export class ShipsController {
  @Get() @PartialLoad(ShipName) list() {
    return range(5).map(ship);
  }
  @Get('notes') @PartialLoad(ShipNote) notes() {
    return range(5).map(ship);
  }
  @Get('media') @PartialLoad(Media) media() {
    return ship(1).media;
  }
  @Get('keys') @DtoResponse([ShipName], { keysProcessing: 'OnlyKeys' }) keys() {
    return [ship(1)];
  }
  @Get('bare') @DtoResponse(ShipName, { keysProcessing: 'NoKeys' }) bare() {
    return ship(1);
  }
  @Get('mine')
  @DtoResponse(
    chooseView([ShipName, ShipForOwner], (context) =>
      context.switchToHttp().getRequest().headers['x-owner'] ? ShipForOwner : ShipName,
    ),
  )
  mine() {
    return ship(1);
  }
  @Get(':id') @DtoResponse(Ship) one(@Param('id', ParseIntPipe) id: number) {
    return ship(id);
  }
  @Put() put(@DtoBody(Ship) body) {
    received.push(body);
  }
  @Post() create(@DtoBody(ShipName, { mode: 'create', from: 'ship' }) body) {
    received.push(body);
  }
  @Patch(':id') patch(
    @DtoBody(PickView(Ship, ['seen', 'price', 'media']), { mode: 'patch' }) body,
  ) {
    received.push(body);
  }
  @Patch(':id/name') @DtoResponse(Ship) rename(
    @Param('id', ParseIntPipe) id: number,
    @DtoBody(ShipName, { mode: 'patch' }) body,
  ) {
    return Object.assign(ship(id), body);
  }
  @Delete(':id') remove() {}
}

/** Each route sends back what it was given. */
@Controller('echo')
export class EchoController {
  @Get('filter') @PartialLoad() filter(@Query() filter: Filter) {
    return [{ ...filter }];
  }
  @Get('named')
  @PartialLoad()
  @ApiQuery({ name: 'deep', type: Boolean, required: false })
  named(@Query('size', new ParseEnumPipe({ S: 's', L: 'l' })) size, @Query('since') since?: Date) {
    return [{ size, since }];
  }
  @Get('schema') @PartialLoad() schema(@Query({ schema: z.object({ q: z.string() }) }) query) {
    return [query];
  }
  @Get('any/:word') @PartialLoad() any(@Param('word') word: string, @Query() query) {
    return [{ word, ...query }];
  }
}
