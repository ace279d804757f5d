import { Transform } from 'class-transformer';
import { IsNotEmpty, MaxLength, ValidateBy, type ValidationArguments } from 'class-validator';
import { Field } from 'nestjs-dtokit/core';

const Trim = Transform(({ value }) => (typeof value === 'string' ? value.trim() : value));

const IsAfterArrival = ValidateBy({
  name: 'isAfterArrival',
  validator: {
    validate(departure: Date | null, { object }: ValidationArguments): boolean {
      const { arrival } = object as Partial<ShipCallInput>;
      return !departure || !(arrival instanceof Date) || departure > arrival;
    },
    defaultMessage: () => 'The departure must be after the arrival.',
  },
});

/** What the edit form may set. The browser shows each message beside its field. */
export abstract class ShipCallInput {
  @Field(String)
  @Trim
  @IsNotEmpty({ message: 'Enter a voyage.' })
  @MaxLength(12, { message: 'A voyage has at most 12 characters.' })
  voyage!: string;

  @Field(Date) @IsNotEmpty({ message: 'Enter the time of arrival.' }) arrival!: Date;
  @Field(Date, { nullable: true }) @IsAfterArrival departure!: Date | null;

  @Field(String, { optional: true })
  @Trim
  @MaxLength(80, { message: 'The info has at most 80 characters.' })
  additionalInfo?: string;
}
