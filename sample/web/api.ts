// Made by generateClient() of nestjs-dtokit. Generate it again instead of editing it.
/* eslint-disable */
import { clientFromDescription } from "nestjs-dtokit/client";
import type { DtoClientOptions, DtoList, Load, LoadOptions } from "nestjs-dtokit/client";

export type JsonValue = string | number | boolean | null | JsonValue[] | { [name: string]: JsonValue };
export type UrlValue = string | number | boolean | bigint | Date;
export type UrlQuery = { readonly [name: string]: UrlValue | UrlQuery | ReadonlyArray<UrlValue | UrlQuery> | null | undefined };
/** An entity's key with no other field, which refers to that entity. */
export type KeyAlone<T, Key extends keyof T> = { [N in Key]: Exclude<T[N], undefined> } & { [N in Exclude<keyof T, Key>]?: never };

/** Converts one of the application's own leaves from and to its JSON. */
export interface Codec<Json> {
  decode(json: Json): unknown;
  encode(value: never): Json;
}
export type NoCodecs = Record<never, never>;
/** The type that the codec with this name decodes to. Without that codec, it is the JSON's type. */
export type Leaf<C, Name extends string, Json> = C extends Record<Name, { decode(json: never): infer T }> ? T : Json;

/** A list from createList(). It has no load(): to fill it, pass it to a method as "into". */
export type RowList<Row> = Omit<DtoList<Row>, "load">;
export type CallOptions = Pick<LoadOptions<never>, "headers" | "signal" | "identities">;
export type Call<Input, Options> = Record<never, never> extends Input ? [call?: Input & Options] : [call: Input & Options];
export interface PutOptions<Row> {
  /** A list from createList(). Each row of the response is updated or added, so a numbered page removes no rows. A late response does not undo later changes. */
  into?: { readonly put: (row: Row) => void } | undefined;
  /** Where rows that are new to the list go. Default: "end". */
  at?: "start" | "end" | undefined;
}
export type Method<Input, Result, Options = unknown> = (...call: Call<Input, CallOptions & Options>) => Promise<Result>;
export interface LoadMethod<Input, Item> {
  /** Updates rows of another view, or entities that they hold, by key. */
  <Row>(call: Input & CallOptions & Pick<LoadOptions<Item>, "onChunk"> & { mode: "update" } & ({ into: RowList<Row> } | { target: Row[] })): Load<Row>;
  /** Loads into a list from createList(), or in place into an array. */
  (...call: Call<Input, CallOptions & Pick<LoadOptions<Item>, "target" | "mode" | "reuse" | "onChunk"> & { into?: RowList<Item> }>): Load<Item>;
  /** Gives the rows as they arrive. Leaving the loop cancels the load. */
  chunks(...call: Call<Input, CallOptions>): AsyncGenerator<Item[], void, undefined>;
}

export interface LineName {
  lineId: string;
  name: string;
}

export interface PortName {
  portId: string;
  name: string;
}

export interface RouteDetails {
  lineId: string;
  routeId: number;
  line: LineName;
  vessel: VesselDetails;
}

export interface RouteForList {
  lineId: string;
  routeId: number;
  line: LineName;
  vessel: VesselName;
}

export interface ShipCallDetails {
  lineId: string;
  shipCallId: number;
  additionalInfo?: string | undefined;
  arrival: Date;
  departure: Date | null;
  voyage: string;
  port: PortName;
  prevCall: ShipCallDetailsKey | null;
  route: RouteDetails;
}

export interface ShipCallDetailsKey {
  lineId: string;
  shipCallId: number;
}

export interface ShipCallForList {
  lineId: string;
  shipCallId: number;
  additionalInfo?: string | undefined;
  arrival: Date;
  departure: Date | null;
  voyage: string;
  port: PortName;
  route: RouteForList;
}

export interface ShipCallInfo {
  lineId: string;
  shipCallId: number;
  additionalInfo?: string | undefined;
}

export interface ShipCallInputNew {
  additionalInfo?: string | undefined;
  arrival: Date;
  departure?: Date | null | undefined;
  voyage: string;
}

export interface VesselDetails {
  vesselId: number;
  brutto: number;
  callSign: string;
  height: number;
  length: number;
  name: string;
  netto: number;
  width: number;
  port: PortName;
}

export interface VesselName {
  vesselId: number;
  name: string;
}

export interface Codecs {
}

export interface Rows<_C = NoCodecs> {
  ShipCallForList: ShipCallForList;
  ShipCallInfo: ShipCallInfo;
}

export interface Client<C = NoCodecs> {
  readonly cats: {
    readonly all: Method<{ query?: { count?: number | undefined; delay?: number | undefined } | undefined }, unknown>;
    readonly chunked: LoadMethod<{ query?: { count?: number | undefined; delay?: number | undefined; paging?: number | undefined; timeout?: number | undefined } | undefined }, unknown>;
  };
  readonly shipCalls: {
    readonly all: Method<{ query?: { search?: string | undefined; sort?: "arrival" | "-arrival" | "departure" | "-departure" | "port" | "-port" | "vessel" | "-vessel" | "line" | "-line" | "voyage" | "-voyage" | ReadonlyArray<"arrival" | "-arrival" | "departure" | "-departure" | "port" | "-port" | "vessel" | "-vessel" | "line" | "-line" | "voyage" | "-voyage"> | undefined } | undefined }, Array<ShipCallForList>, PutOptions<ShipCallForList>>;
    readonly details: Method<{ params: { lineId: string; shipCallId: number } }, ShipCallDetails, PutOptions<ShipCallDetails>>;
    readonly info: LoadMethod<{ query?: { search?: string | undefined; sort?: "arrival" | "-arrival" | "departure" | "-departure" | "port" | "-port" | "vessel" | "-vessel" | "line" | "-line" | "voyage" | "-voyage" | ReadonlyArray<"arrival" | "-arrival" | "departure" | "-departure" | "port" | "-port" | "vessel" | "-vessel" | "line" | "-line" | "voyage" | "-voyage"> | undefined } | undefined }, ShipCallInfo>;
    readonly list: LoadMethod<{ query?: { search?: string | undefined; sort?: "arrival" | "-arrival" | "departure" | "-departure" | "port" | "-port" | "vessel" | "-vessel" | "line" | "-line" | "voyage" | "-voyage" | ReadonlyArray<"arrival" | "-arrival" | "departure" | "-departure" | "port" | "-port" | "vessel" | "-vessel" | "line" | "-line" | "voyage" | "-voyage"> | undefined } | undefined }, ShipCallForList>;
    readonly remove: Method<{ params: { lineId: string; shipCallId: number } }, unknown>;
    readonly update: Method<{ params: { lineId: string; shipCallId: number }; body: ShipCallInputNew }, ShipCallForList, PutOptions<ShipCallForList>>;
  };
  readonly createList: <Name extends keyof Rows>(view: Name) => RowList<Rows<C>[Name]>;
  readonly isPlaceholder: (entity: object) => boolean;
}

const DESCRIPTION = {
  format: 1,
  headerNames: {},
  views: [
    {"name":"LineName","entity":"Line","fields":[{"name":"lineId","type":"string","key":true},{"name":"name","type":"string"}]},
    {"name":"PortName","entity":"Port","fields":[{"name":"portId","type":"string","key":true},{"name":"name","type":"string"}]},
    {"name":"RouteDetails","entity":"Route","fields":[{"name":"lineId","type":"string","key":true},{"name":"routeId","type":"number","key":true},{"name":"line","type":{"view":"LineName"}},{"name":"vessel","type":{"view":"VesselDetails"}}]},
    {"name":"RouteForList","entity":"Route","fields":[{"name":"lineId","type":"string","key":true},{"name":"routeId","type":"number","key":true},{"name":"line","type":{"view":"LineName"}},{"name":"vessel","type":{"view":"VesselName"}}]},
    {"name":"ShipCallDetails","entity":"ShipCall","fields":[{"name":"lineId","type":"string","key":true},{"name":"shipCallId","type":"number","key":true},{"name":"additionalInfo","type":"string","optional":true},{"name":"arrival","type":"date"},{"name":"departure","type":"date","nullable":true},{"name":"voyage","type":"string"},{"name":"port","type":{"view":"PortName"}},{"name":"prevCall","type":{"view":"ShipCallDetailsKey"},"nullable":true},{"name":"route","type":{"view":"RouteDetails"}}]},
    {"name":"ShipCallDetailsKey","entity":"ShipCall","keysOnly":true,"fields":[{"name":"lineId","type":"string","key":true},{"name":"shipCallId","type":"number","key":true}]},
    {"name":"ShipCallForList","entity":"ShipCall","fields":[{"name":"lineId","type":"string","key":true},{"name":"shipCallId","type":"number","key":true},{"name":"additionalInfo","type":"string","optional":true},{"name":"arrival","type":"date"},{"name":"departure","type":"date","nullable":true},{"name":"voyage","type":"string"},{"name":"port","type":{"view":"PortName"}},{"name":"route","type":{"view":"RouteForList"}}]},
    {"name":"ShipCallInfo","entity":"ShipCall","fields":[{"name":"lineId","type":"string","key":true},{"name":"shipCallId","type":"number","key":true},{"name":"additionalInfo","type":"string","optional":true}]},
    {"name":"ShipCallInputNew","entity":"ShipCall","fields":[{"name":"additionalInfo","type":"string","optional":true},{"name":"arrival","type":"date"},{"name":"departure","type":"date","nullable":true,"optional":true},{"name":"voyage","type":"string"}]},
    {"name":"VesselDetails","entity":"Vessel","fields":[{"name":"vesselId","type":"number","key":true},{"name":"brutto","type":"number"},{"name":"callSign","type":"string"},{"name":"height","type":"number"},{"name":"length","type":"number"},{"name":"name","type":"string"},{"name":"netto","type":"number"},{"name":"width","type":"number"},{"name":"port","type":{"view":"PortName"}}]},
    {"name":"VesselName","entity":"Vessel","fields":[{"name":"vesselId","type":"number","key":true},{"name":"name","type":"string"}]},
  ],
  routes: [
    {"group":"cats","name":"all","method":"GET","path":["/cats/all"]},
    {"group":"cats","name":"chunked","method":"GET","path":["/cats"],"load":true},
    {"group":"shipCalls","name":"all","method":"GET","path":["/ship-calls/all"],"response":{"kind":"list","of":{"view":"ShipCallForList"}}},
    {"group":"shipCalls","name":"details","method":"GET","path":["/ship-calls/",{"param":"lineId"},"/",{"param":"shipCallId"}],"response":{"view":"ShipCallDetails"}},
    {"group":"shipCalls","name":"info","method":"GET","path":["/ship-calls/info"],"load":true,"response":{"view":"ShipCallInfo"}},
    {"group":"shipCalls","name":"list","method":"GET","path":["/ship-calls"],"load":true,"response":{"view":"ShipCallForList"}},
    {"group":"shipCalls","name":"remove","method":"DELETE","path":["/ship-calls/",{"param":"lineId"},"/",{"param":"shipCallId"}]},
    {"group":"shipCalls","name":"update","method":"PUT","path":["/ship-calls/",{"param":"lineId"},"/",{"param":"shipCallId"}],"response":{"view":"ShipCallForList"},"bodies":[{"type":{"view":"ShipCallInputNew"}}]},
  ],
};

/** Creates the client. It takes the options of DtoClient, with "codecs" instead of "converter". */
export function createClient<C extends Codecs = NoCodecs>(
  options?: Omit<DtoClientOptions, "converter"> & { readonly codecs?: C & Codecs & Record<Exclude<keyof C, keyof Codecs>, never> },
): Client<C> {
  return clientFromDescription(DESCRIPTION, options) as Client<C>;
}
