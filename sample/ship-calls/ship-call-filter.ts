import { ApiPropertyOptional } from '@nestjs/swagger';
import { IsOptional, IsString, MaxLength } from 'class-validator';
import { Raw, type FindOptionsWhere } from 'typeorm';
import type { ShipCall } from '../timetable/domain.js';

export class ShipCallFilter {
  @ApiPropertyOptional({
    description: 'Part of a voyage, or of the name of a port, vessel or line.',
  })
  @IsOptional()
  @IsString()
  @MaxLength(100)
  readonly search?: string;
}

/** A GLOB pattern for text that contains `search` in any case. SQLite's own LIKE knows only A to Z. */
function containing(search: string): string {
  const parts = [...search.normalize()].map((character) => {
    const cases = [character, character.toLowerCase(), character.toUpperCase()];
    const letters = new Set(cases.filter((it) => [...it].length === 1));
    // In brackets, a wildcard stands for itself.
    const needsBrackets = letters.size > 1 || '*?['.includes(character);
    return needsBrackets ? `[${[...letters].join('')}]` : character;
  });
  return `*${parts.join('')}*`;
}

/** The filter as TypeORM's own `where`. */
export function whereOf({ search }: ShipCallFilter): FindOptionsWhere<ShipCall> {
  if (!search) return {};
  return { searchText: Raw((text) => `${text} GLOB :pattern`, { pattern: containing(search) }) };
}
