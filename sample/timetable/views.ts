import { Field, OmitView, type Ref } from 'nestjs-dtokit/core';

// Each view names what one screen needs, and no keys.

export abstract class LineName {
  @Field(String) readonly name!: string;
}

export abstract class PortName {
  @Field(String) readonly name!: string;
}

export abstract class VesselName {
  @Field(String) readonly name!: string;
}

export abstract class VesselDetails extends VesselName {
  @Field(String) readonly callSign!: string;
  /** Gross tonnage. */
  @Field(Number) readonly brutto!: number;
  /** Net tonnage. */
  @Field(Number) readonly netto!: number;
  @Field(Number) readonly length!: number;
  @Field(Number) readonly width!: number;
  @Field(Number) readonly height!: number;
  /** The port of registry. */
  @Field(() => PortName) readonly port!: PortName;
}

export abstract class RouteForList {
  @Field(() => LineName) readonly line!: LineName;
  @Field(() => VesselName) readonly vessel!: VesselName;
}

export abstract class RouteDetails extends OmitView(RouteForList, ['vessel']) {
  @Field(() => VesselDetails) readonly vessel!: VesselDetails;
}

/** The slow column, loaded on its own. */
export abstract class ShipCallInfo {
  @Field(String, { optional: true }) readonly additionalInfo?: string;
}

export abstract class ShipCallForList extends ShipCallInfo {
  @Field(String) readonly voyage!: string;
  @Field(Date) readonly arrival!: Date;
  /** `null` until it has been scheduled. */
  @Field(Date, { nullable: true }) readonly departure!: Date | null;
  @Field(() => PortName) readonly port!: PortName;
  @Field(() => RouteForList) readonly route!: RouteForList;
}

export abstract class ShipCallDetails extends OmitView(ShipCallForList, ['route']) {
  @Field(() => RouteDetails) readonly route!: RouteDetails;
  /** An edge from a view to itself carries only keys. */
  @Field(() => ShipCallDetails, { nullable: true }) readonly prevCall!: Ref<ShipCallDetails> | null;
}
