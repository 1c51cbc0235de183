/** The source of the time. It is passed in, so that all of a command goes by one clock and a test can set it. */
export interface Clock {
  /** Milliseconds since 1970. */
  now(): number;
}

export const SYSTEM_CLOCK: Clock = { now: () => Date.now() };
