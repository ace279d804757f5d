/**
 * Connects the instances of an application, as the module's `partialLoad.relay`. `RedisRelay`
 * implements it. Implement it yourself to use another transport: it must pass text between
 * instances, and store records.
 */
export interface LoadRelay {
  /**
   * Connects one instance, at start-up. It must resolve even if the transport is down.
   *
   * @param instance The id by which other instances address this one.
   * @param answer Call it with each message for this instance, and send its result back.
   * @param observer Report the state of the transport to it.
   */
  connect(instance: string, answer: AnswerMessage, observer?: RelayObserver): Promise<RelayLink>;
}

/**
 * Answers a message from another instance.
 *
 * @param whenRead Resolves when the sender has read the answer, or never will. If a relay passes
 * it, large answers to an earlier release are not sent faster than they are read.
 */
export type AnswerMessage = (message: string, whenRead?: () => Promise<void>) => Promise<string>;

/** Receives a relay's reports about its transport. */
export interface RelayObserver {
  /** Writes an error to the application's log. */
  error(message: string): void;
  /** Writes a warning to the application's log. */
  warn(message: string): void;
  /** Call it if the store may have lost records. The instance then checks and restores its own. */
  recordsInDoubt(): void;
}

/** Which instance holds a resumable load, and how far the load has come. */
export interface RecordHead {
  /** The instance that holds the source. */
  readonly instance: string;
  /** Starts at 0, and is raised by each takeover. It keeps a replaced instance from saving. */
  readonly fence: number;
  /** The number of the chunk that was saved last. */
  readonly chunk: number;
}

/** The stored progress of a resumable load. */
export interface LoadRecord extends RecordHead {
  /** The checkpoint, to be stored as it is. Empty if the load has ended and must not be resumed. */
  readonly data: string;
}

/**
 * One instance's connection to a relay. While it is down, its methods reject with a `DtoKitError`
 * whose code is `RELAY_UNAVAILABLE`. `key` is a load's session key, and `lifetime` is the
 * milliseconds until a record expires.
 */
export interface RelayLink {
  /**
   * Sends a message and resolves to the answer, or to `undefined` if the instance is dead.
   * If `patient` is false, an instance that is not listening right now counts as dead.
   */
  ask(instance: string, message: string, patient: boolean): Promise<string | undefined>;
  /** Reads a load's record. It resolves to `undefined` if there is none. */
  read(key: string): Promise<LoadRecord | undefined>;
  /** Like `read`, but without `data`, which holds a whole chunk. Default: `read` is used. */
  readHead?(key: string): Promise<RecordHead | undefined>;
  /**
   * Saves a record. If the stored fence is higher or the load has ended, it resolves to false
   * instead.
   */
  write(key: string, record: LoadRecord, lifetime: number): Promise<boolean>;
  /**
   * Makes this instance the holder and raises the fence, if the record still matches `seen`. This
   * must be atomic. It resolves to whether it succeeded.
   */
  claim(key: string, seen: LoadRecord, lifetime: number): Promise<boolean>;
  /**
   * Keeps a record from expiring. It may resolve to `false` if the record is missing, is older than
   * `held`, or belongs to another instance. The holder then tries to write it again.
   */
  renew(key: string, lifetime: number, held?: RecordHead): Promise<unknown>;
  /** Closes the connection, on shutdown. */
  close(): Promise<void>;
}
